"""Torque, heat transfer and mixing in stirred vessels of thick liquid."""
