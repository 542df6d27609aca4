"""The neuromechanical delay, after Del Vecchio and others."""
