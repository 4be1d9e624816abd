// Data for sampling across rival modes; include it after K, the length of z. With no overlay, `n_overlaid` is 0.
int<lower=0> n_overlaid;
array[n_overlaid] vector[K] centres;
array[n_overlaid] matrix[K, K] roots;
array[n_overlaid] matrix[K, K] whiteners;
vector[n_overlaid] log_sizes;
