"""Giving an app the pages' routes without importing the pages."""
