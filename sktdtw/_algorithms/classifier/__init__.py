"""What `CurveClassifier` computes: views of a curve, their distances, and how they are blended."""
