"""Live calibration: borrowing the devices, guiding the operator and swapping the result in."""
