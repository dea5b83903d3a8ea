"""Builders of synthetic inputs. What they should give is worked out in `reference`."""
