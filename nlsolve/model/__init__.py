"""The Problem protocol, and the adapters to it and from it."""
