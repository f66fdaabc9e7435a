"""The Cumulative Distribution Transform."""
