"""All that drives a rig: runs, the doctor, surveys and hand control."""
