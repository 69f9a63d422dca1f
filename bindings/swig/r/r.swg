/* Stands in for SWIG's own r.swg, which is found later on the include path. That leaves out the
 * stock runtime, which uses stderr and assert, and every stock typemap: a parameter that typemaps.i
 * does not know stops the generation. The runtime is bindings/r/src/runtime.h. */

%insert("runtime") "swiglabels.swg"
%insert("runtime") "swigrun.swg"

%insert("runtime") %{
#include "runtime.h"

/* What the back end writes into every wrapper. No typemap jumps to its label `fail`. */
#define VMAXTYPE void *
#define SWIG_ErrorType(code) ""
#define SWIG_lasterror_msg ""
%}

/* The back end closes this function. */
%init %{
static void use_type_table(void) {
(void)swig_module;
(void)swig_type_initial;
(void)swig_cast_initial;
%}

%insert("sinitroutine") %{
use_type_table();
ikr_init(dll);
%}

/* The back end needs an R class for every type. The checks are made in C. */
%typemap(rtype) SWIGTYPE, SWIGTYPE *, int, double, void "ANY"
