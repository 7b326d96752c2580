/* Ginelli's two passes, written by hand for one system: Henon's if M is 2, and Lorenz's if 3.

   It has no spin-up and no checks, and its Gram-Schmidt assumes a Jacobian that is well conditioned.
   So it shows what the two recursions alone cost. Row j of a matrix here is vector j. */

#include <math.h>
#include <stddef.h>
#include <string.h>

#define EACH(i, count) _Pragma("GCC unroll 16") for (int i = 0; i < (count); i++)

/* Row 0 of y is the point, and the other rows are the tangent vectors. */
typedef double State[M + 1][M];

#if M == 2
static inline void advance(State y)
{
    double x = y[0][0];
    EACH(j, M) {
        double u = y[j + 1][0];
        y[j + 1][0] = y[j + 1][1] - 2.8 * x * u;
        y[j + 1][1] = 0.3 * u;
    }
    y[0][0] = y[0][1] + 1 - 1.4 * x * x;
    y[0][1] = 0.3 * x;
}
#else
static inline void field(State y, State k)
{
    double *x = y[0];
    k[0][0] = 10 * (x[1] - x[0]);
    k[0][1] = x[0] * (28 - x[2]) - x[1];
    k[0][2] = x[0] * x[1] - 8.0 / 3 * x[2];
    EACH(j, M) {
        double *u = y[j + 1];
        k[j + 1][0] = 10 * (u[1] - u[0]);
        k[j + 1][1] = u[0] * (28 - x[2]) - x[0] * u[2] - u[1];
        k[j + 1][2] = u[0] * x[1] + x[0] * u[1] - 8.0 / 3 * u[2];
    }
}

static inline void advance(State y)
{
    const double dt = 0.01, reach[] = {0.5, 0.5, 1, 0}, weight[] = {1, 2, 2, 1};
    State stage, k, next;
    EACH(j, M + 1) EACH(i, M) stage[j][i] = next[j][i] = y[j][i];
    EACH(s, 4) {
        field(stage, k);
        EACH(j, M + 1) EACH(i, M) {
            stage[j][i] = y[j][i] + dt * reach[s] * k[j][i];
            next[j][i] += dt / 6 * weight[s] * k[j][i];
        }
    }
    EACH(j, M + 1) EACH(i, M) y[j][i] = next[j][i];
}
#endif

static inline double dot(const double *a, const double *b)
{
    double sum = a[0] * b[0];
    EACH(i, M - 1) sum += a[i + 1] * b[i + 1];
    return sum;
}

/* The frames are stored in `vectors`, as the library stores them, and then overwritten. */
void covariant_vectors(size_t steps, const double *start, double (*restrict points)[M],
                       double (*restrict vectors)[M][M], double (*restrict stretch)[M],
                       double (*restrict R)[M][M])
{
    State y;
    memcpy(y, start, sizeof y);
    for (size_t n = 0; n < steps; n++) {
        EACH(i, M) points[n][i] = y[0][i];
        EACH(j, M) EACH(i, M) vectors[n][i][j] = y[j + 1][i];
        advance(y);
        EACH(j, M) {
            double *q = y[j + 1];
            double squared = dot(q, q), inverse = 1 / squared, shrink = sqrt(squared) * inverse;
            R[n][j][j] = shrink; /* the backward pass needs only the reciprocal */
            EACH(k, M) if (k > j) {
                double along = dot(q, y[k + 1]);
                R[n][j][k] = along * shrink;
                EACH(i, M) y[k + 1][i] -= along * inverse * q[i];
            }
            EACH(i, M) q[i] *= shrink;
        }
    }

    double C[M][M] = {{0}};
    EACH(j, M) C[j][j] = 1;
    for (size_t n = steps; n-- > 0;) {
        stretch[n][0] = 1 / R[n][0][0];
        EACH(j, M) if (j > 0) {
            double *c = C[j], squared = 0;
            EACH(back, j + 1) {
                int i = j - back;
                EACH(k, j + 1) if (k > i) c[i] -= R[n][i][k] * c[k];
                c[i] *= R[n][i][i];
                squared += c[i] * c[i];
            }
            stretch[n][j] = sqrt(squared) * (1 / squared);
            EACH(i, j + 1) c[i] *= stretch[n][j];
        }
        EACH(i, M) {
            double row[M];
            EACH(k, M) row[k] = vectors[n][i][k];
            EACH(j, M) if (j > 0) {
                double sum = row[0] * C[j][0];
                EACH(k, j) sum += row[k + 1] * C[j][k + 1];
                vectors[n][i][j] = sum;
            }
        }
    }
}
