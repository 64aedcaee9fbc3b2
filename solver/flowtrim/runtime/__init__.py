"""What every long computation needs: compiled kernels, and a clock that can stop it."""
