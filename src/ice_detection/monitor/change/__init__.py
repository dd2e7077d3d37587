"""The change test, for any baseline: has anything changed, and which cause explains it best?"""
