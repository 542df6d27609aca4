"""EMG during electrical stimulation."""
