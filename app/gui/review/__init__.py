"""The windows in which a session is reviewed and analysed."""
