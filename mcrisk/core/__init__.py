"""What every other package needs: errors, the model base class, results, parallel work."""
