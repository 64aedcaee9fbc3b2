def timeless(result):
    """The JSON form without the seconds taken, at any depth."""
    if hasattr(result, "to_dict"):
        return timeless(result.to_dict())
    if isinstance(result, dict):
        timed = ("solveSeconds", "improvedSeconds")
        return {key: timeless(value) for key, value in result.items() if key not in timed}
    return list(map(timeless, result)) if isinstance(result, list) else result
