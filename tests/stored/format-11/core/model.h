/* The bit-exact model of ldpc_protograph_3x6_n42_min_sum_433740 and its encoder, in C99. model.c needs only the C library.
 *
 * Frames are arrays of int, with an entry for each symbol that crosses the core's port, in the
 * port's order. Each thread needs a model of its own.
 */

#ifndef LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_MODEL_H
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_MODEL_H

#ifdef __cplusplus
extern "C" {
#endif

#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_MODES 1
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_MAX_ITERATIONS 50
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_MAX_SIZE 42 /* No array needs more entries. */

/* The fields of the status that decoding returns. It is laid out like m_axis_tuser. */
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_CONVERGED(status) ((int)((status) & 1))
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_ITERATIONS(status) ((int)((status) >> 2 & 63))
#define LDPC_PROTOGRAPH_3X6_N42_MIN_SUM_433740_CHANGED(status) ((int)((status) >> 8)) /* 0 without --count-changes */

typedef struct ldpc_protograph_3x6_n42_min_sum_433740_model ldpc_protograph_3x6_n42_min_sum_433740_model;

/* The code that these values of the ports choose. A build of one code takes 0, 0, 0.
 * NULL if there is no such code, or no memory. */
ldpc_protograph_3x6_n42_min_sum_433740_model *ldpc_protograph_3x6_n42_min_sum_433740_open(int mode, int layers, int fillers);
void ldpc_protograph_3x6_n42_min_sum_433740_close(ldpc_protograph_3x6_n42_min_sum_433740_model *model);

/* The entries of each array below. */
int ldpc_protograph_3x6_n42_min_sum_433740_symbols(const ldpc_protograph_3x6_n42_min_sum_433740_model *model);
int ldpc_protograph_3x6_n42_min_sum_433740_rows(const ldpc_protograph_3x6_n42_min_sum_433740_model *model);
int ldpc_protograph_3x6_n42_min_sum_433740_outputs(const ldpc_protograph_3x6_n42_min_sum_433740_model *model);
int ldpc_protograph_3x6_n42_min_sum_433740_message_bits(const ldpc_protograph_3x6_n42_min_sum_433740_model *model);
int ldpc_protograph_3x6_n42_min_sum_433740_word_bits(const ldpc_protograph_3x6_n42_min_sum_433740_model *model);

/* Decodes `symbols` into `bits`, and into `totals`, which are positive for a 0. Those are clipped
 * only in a build with soft output, and are 0 under Gallager's rules. `syndrome` has a bit for each
 * row of the matrix as it was given. NULL stands for a syndrome of zeros, or an unwanted output. */
long long ldpc_protograph_3x6_n42_min_sum_433740_decode(ldpc_protograph_3x6_n42_min_sum_433740_model *model, const int *symbols, const int *syndrome,
    int max_iterations, int *bits, int *totals);

/* Returns 0, or -1 without memory. The first call solves the matrix, and so takes longer. */
int ldpc_protograph_3x6_n42_min_sum_433740_encode(ldpc_protograph_3x6_n42_min_sum_433740_model *model, const int *message, int *word);

#ifdef __cplusplus
}
#endif

#endif
