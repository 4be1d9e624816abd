// Data for sampling across rival modes; include it after K, the length of z. With no warp, `n_warped` is 0.
int<lower=0> n_warped;
array[n_warped] vector[K] centres;
array[n_warped] matrix[K, K] roots;
array[n_warped] matrix[K, K] whiteners;
vector[n_warped] log_sizes;
