"""Read anyone's recorded downlink, from soft symbols to packets: `ideasat decode`."""
