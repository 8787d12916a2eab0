OPENQASM 3.0;
include "stdgates.inc";
// A million Trotter steps of an Ising ring in a transverse field.
qubit[8] spin;
for int step in [1:1000000] {
  for int site in [0:7] {
    cx spin[site], spin[(site + 1) % 8];
    rz(0.12) spin[(site + 1) % 8];
    cx spin[site], spin[(site + 1) % 8];
  }
  rx(0.05) spin;
}
