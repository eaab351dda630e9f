"""Webcams and side-by-side stereo cameras on Linux, through Video4Linux."""
