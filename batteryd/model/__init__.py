"""The values that every other layer speaks in. Internal, except as `batteryd.api` offers them."""
