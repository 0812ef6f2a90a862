"""The studies of "An Algorithm for Online Tensor Prediction" (Pothier, Girson, Aeron)."""
