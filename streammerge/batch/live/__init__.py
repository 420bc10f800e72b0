"""Merges a folder's samples while their files grow."""
