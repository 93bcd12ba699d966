"""What a laboratory needs: limits, SI units and waveform files."""
