"""Failure times as circuits."""
