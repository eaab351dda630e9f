"""The Kinect v2, on Windows and on Linux."""
