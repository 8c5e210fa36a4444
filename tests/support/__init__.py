"""Helpers that the tests share: brute force, random cases and made-up layers."""
