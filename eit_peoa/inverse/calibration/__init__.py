"""What a frame and its reference say of the body and the device, before any method runs."""
