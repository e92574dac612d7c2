"""Spark GraphX. It has no Python API, so it is driven through pyspark's gateway to the JVM."""

import os
import shutil
import tempfile

import psutil

from tests.benchmarks import inputs
from tests.benchmarks.measure import THREADS, Skip, in_fresh_process, need


def file_components(bench, source):
    need("pyspark")
    if not shutil.which("java") and "JAVA_HOME" not in os.environ:
        raise Skip("Spark needs Java")
    # The JVM ends with the process that started it.
    return in_fresh_process(_time_components, bench, source, inputs.rmat(bench, 12))


def _time_components(bench, source, warm_up):
    from pyspark import SparkConf, SparkContext

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    with tempfile.TemporaryDirectory(dir=bench.folder) as scratch:
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "ERROR",
            "spark.local.dir": scratch,
            "spark.driver.memory": f"{psutil.virtual_memory().available // 2**21}m",
            "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
        }
        configuration = SparkConf().setAll(list(settings.items()))
        with SparkContext(f"local[{THREADS}]", "components", conf=configuration) as spark:
            _components(spark, warm_up.path)
            return bench.time(
                lambda: _components(spark, source.path),
                lambda labelled: {"components": labelled.values().distinct().count()},
                once=True,
            )


def _components(spark, path):
    package = spark._jvm.org.apache.spark
    in_memory = package.storage.StorageLevel.MEMORY_ONLY()
    integers = spark._jvm.scala.reflect.ClassTag.Int()
    graph = package.graphx.GraphLoader.edgeListFile(
        spark._jsc.sc(), path.as_uri(), False, THREADS, in_memory, in_memory
    )
    vertices = package.graphx.lib.ConnectedComponents.run(graph, integers, integers).vertices()
    vertices.count()
    return package.api.java.JavaPairRDD.fromJavaRDD(vertices.toJavaRDD())
