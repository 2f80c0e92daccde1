"""An island engine for any problem whose search follows the `Deme` protocol."""
