"""The five published methods, one a file, as their papers state them."""
