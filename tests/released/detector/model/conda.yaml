{
  "name": "mlflow-env",
  "channels": [
    "conda-forge"
  ],
  "dependencies": [
    "python=3.11.7",
    "pip",
    {
      "pip": [
        "mlflow==3.18.2",
        "charset-normalizer==3.5.3",
        "defusedxml==0.7.1",
        "jinja2==3.1.6",
        "markupsafe==3.0.4",
        "numpy==2.4.6",
        "onnx==1.24.0",
        "onnxruntime==1.32.0",
        "openpyxl==3.1.5",
        "pandas==3.0.6",
        "pillow==13.0.0",
        "protobuf==7.37.1",
        "pyarrow==26.0.1",
        "pydantic==2.14.4",
        "rich==15.0.0",
        "scikit-learn==1.9.1",
        "scipy==1.17.1",
        "threadpoolctl==3.8.0",
        "typer==0.29.5"
      ]
    }
  ]
}
