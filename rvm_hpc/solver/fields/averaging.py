from rvm_hpc.solver.fields.terms.averaging import is_averaged as is_averaged
