"""Spark MLlib's MinHashLSH, on the character shingles that `lshx` uses."""

from pyspark.ml.feature import HashingTF, MinHashLSH
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

# MLlib has no bands: any one equal value makes a candidate. Three are the fewest that find a pair
# at 0.8 with probability 0.99.
TABLES = 3
# So that two shingles all but never share a feature.
FEATURES = 1 << 30


def pairs(records: DataFrame, characters: int, threshold: float) -> DataFrame:
    starts = F.sequence(F.lit(1), F.greatest(F.length("text") - characters + 1, F.lit(1)))
    shingles = F.transform(starts, lambda start: F.substring("text", start, characters))
    hashing = HashingTF(inputCol="shingles", outputCol="set", numFeatures=FEATURES, binary=True)
    sets = hashing.transform(records.withColumn("shingles", shingles)).select("id", "set")
    model = MinHashLSH(inputCol="set", outputCol="hashes", numHashTables=TABLES, seed=1).fit(sets)
    hashed = model.transform(sets).cache()
    # Its bound is exclusive.
    joined = model.approxSimilarityJoin(hashed, hashed, 1 - threshold + 1e-9)
    return joined.selectExpr("datasetA.id as a", "datasetB.id as b").where("a < b")
