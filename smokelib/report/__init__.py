"""The whole analysis of a model, as a notebook, a page or plain numbers."""
