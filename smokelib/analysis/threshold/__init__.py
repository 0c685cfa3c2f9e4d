"""Does it spread?"""
