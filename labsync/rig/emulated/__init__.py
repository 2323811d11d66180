"""Emulated devices and instruments, which the real client libraries drive over loopback."""
