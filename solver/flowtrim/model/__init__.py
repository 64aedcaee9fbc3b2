"""The instance, the options, the results and the errors, with their JSON form."""
