"""The Set up page: the protocol and the rig."""
