"""Run in Reverb's environment: prints a game in hex, and stores the given ones as best."""

import sys

if __name__ == "__main__":
    import numpy as np
    import reverb

    client = reverb.Client(sys.argv[1])
    ((sample,),) = client.sample("games", 1)
    print(sample.data[0].tobytes().hex())
    first, *rest = (np.frombuffer(bytes.fromhex(each), np.uint8) for each in sys.argv[2:])
    client.insert([first], {"best": 1})
    with client.trajectory_writer(len(rest)) as writer:  # these share a chunk
        for item in rest:
            writer.append([item])
        for step in range(len(rest)):
            writer.create_item("best", 1, [writer.history[0][step]])
