"""Search methods. Each proposes designs and is told how they rank."""
