"""Steady holds, and the maximal EMG that they predict, after Norasi, Koenig and Mirka."""
