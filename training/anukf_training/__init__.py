"""Trains ProcessNet models for anukf_ros. The command `anukf-train` is the public interface."""
