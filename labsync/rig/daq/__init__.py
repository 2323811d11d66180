"""Analog output and input through NI-DAQmx."""
