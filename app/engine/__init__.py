"""Threads, ring buffers and health. No Qt."""
