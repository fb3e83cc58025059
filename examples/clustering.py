"""Cluster generated strokes with HDBSCAN on the matrix, and map them with t-SNE on the graph."""

from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.cluster import HDBSCAN
from sklearn.manifold import TSNE
from sklearn.metrics import adjusted_rand_score
from strokes import generate_strokes

from sktdtw import KNeighborsTDTWTransformer, tdtw_pairwise
from sktdtw.preprocessing import CurveResampler, CurveScaler

strokes, shapes = generate_strokes(100)
X = CurveScaler().fit_transform(CurveResampler(24).fit_transform(strokes))

distances = tdtw_pairwise(X)
clusters = HDBSCAN(min_cluster_size=10, metric="precomputed", copy=True).fit_predict(distances)
print(f"HDBSCAN finds {clusters.max() + 1} clusters in {len(set(shapes))} generated shapes.")
print(f"Adjusted Rand index: {adjusted_rand_score(shapes, clusters):.2f}")

# t-SNE reads only 3 * perplexity + 1 neighbours of each curve, so it needs no full matrix.
perplexity = 10
graph = KNeighborsTDTWTransformer(3 * perplexity + 1).fit_transform(X)
tsne = TSNE(perplexity=perplexity, metric="precomputed", init="random", random_state=0)
embedding = tsne.fit_transform(graph)

for cluster in sorted(set(clusters)):
    name = f"cluster {cluster}" if cluster >= 0 else "noise"
    plt.scatter(*embedding[clusters == cluster].T, label=name)
plt.title("t-SNE of generated strokes, coloured by HDBSCAN")
plt.legend()
Path("build").mkdir(exist_ok=True)
plt.savefig("build/clustering.png")
print("The map is in build/clustering.png.")
