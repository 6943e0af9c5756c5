"""Each selection, as the front ends need to know it."""
