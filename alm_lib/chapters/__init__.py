"""What one notebook alone needs: its study, its charts and its checks."""
