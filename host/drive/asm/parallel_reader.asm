; The program for reading over the parallel cable. It cannot write.

@include "kernel.inc"
@include "parallel_read.inc"
