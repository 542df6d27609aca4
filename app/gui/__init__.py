"""The operator's and the participant's windows: the only place for Qt."""
