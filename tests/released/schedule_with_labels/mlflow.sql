BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('f4a9b2c7d1e6');
CREATE TABLE "assessments" (
	assessment_id VARCHAR(50) NOT NULL, 
	trace_id VARCHAR(50) NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	assessment_type VARCHAR(20) NOT NULL, 
	value TEXT NOT NULL, 
	error TEXT, 
	created_timestamp BIGINT NOT NULL, 
	last_updated_timestamp BIGINT NOT NULL, 
	source_type VARCHAR(50) NOT NULL, 
	source_id VARCHAR(250), 
	run_id VARCHAR(32), 
	span_id VARCHAR(50), 
	rationale TEXT, 
	overrides VARCHAR(50), 
	valid BOOLEAN NOT NULL, 
	assessment_metadata TEXT, 
	experiment_id INTEGER, 
	trace_timestamp_ms BIGINT, 
	aggregate_value FLOAT, 
	is_numeric_value BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT assessments_pk PRIMARY KEY (assessment_id), 
	CONSTRAINT fk_assessments_trace_id FOREIGN KEY(trace_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE budget_policies (
	budget_policy_id VARCHAR(36) NOT NULL, 
	budget_unit VARCHAR(32) NOT NULL, 
	budget_amount FLOAT NOT NULL, 
	duration_unit VARCHAR(32) NOT NULL, 
	duration_value INTEGER NOT NULL, 
	target_scope VARCHAR(32) NOT NULL, 
	budget_action VARCHAR(32) NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, target_value VARCHAR(255), 
	CONSTRAINT budget_policies_pk PRIMARY KEY (budget_policy_id)
);
CREATE TABLE "datasets" (
	dataset_uuid VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(500) NOT NULL, 
	digest VARCHAR(36) NOT NULL, 
	dataset_source_type VARCHAR(36) NOT NULL, 
	dataset_source TEXT NOT NULL, 
	dataset_schema TEXT, 
	dataset_profile TEXT, 
	CONSTRAINT dataset_pk PRIMARY KEY (experiment_id, name, digest), 
	CONSTRAINT fk_datasets_experiment_id_experiments FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
INSERT INTO "datasets" VALUES('1e9410017f46479fb0c07ef12742a52e',1,'week-1.csv','d9a97fe14b88a671','local','{"uri": "week-1.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('0cac7100272b47ca93bd7227ad9beb84',1,'reference','fdd4f82e8853e152','local','{"uri": "reference.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('f82237fd5f284773a81ce7391d1fde41',1,'week-2.csv','d2ab6c065c958acd','local','{"uri": "week-2.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('8a3a62c498304078b415518e17dcb9be',1,'week-3.csv','0afe9c060bdb9f84','local','{"uri": "week-3.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('3b01a2ff0c0d47d1a86121efd3e1b521',1,'monday.csv','550bde23d864691a','local','{"uri": "monday.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('a128665064264909afd3cf0be279c547',1,'reference','7a6ba02f71d9d174','local','{"uri": "tickets.csv"}',NULL,NULL);
CREATE TABLE endpoint_bindings (
	endpoint_id VARCHAR(36) NOT NULL, 
	resource_type VARCHAR(50) NOT NULL, 
	resource_id VARCHAR(255) NOT NULL, 
	created_at BIGINT NOT NULL, 
	created_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), display_name VARCHAR(255), 
	CONSTRAINT endpoint_bindings_pk PRIMARY KEY (endpoint_id, resource_type, resource_id), 
	CONSTRAINT fk_endpoint_bindings_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE
);
CREATE TABLE endpoint_model_mappings (
	mapping_id VARCHAR(36) NOT NULL, 
	endpoint_id VARCHAR(36) NOT NULL, 
	model_definition_id VARCHAR(36) NOT NULL, 
	weight FLOAT NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, linkage_type VARCHAR(64) DEFAULT 'PRIMARY' NOT NULL, fallback_order INTEGER, 
	CONSTRAINT endpoint_model_mappings_pk PRIMARY KEY (mapping_id), 
	CONSTRAINT fk_endpoint_model_mappings_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE, 
	CONSTRAINT fk_endpoint_model_mappings_model_definition_id FOREIGN KEY(model_definition_id) REFERENCES model_definitions (model_definition_id)
);
CREATE TABLE endpoint_tags (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	endpoint_id VARCHAR(36) NOT NULL, 
	CONSTRAINT endpoint_tag_pk PRIMARY KEY ("key", endpoint_id), 
	CONSTRAINT fk_endpoint_tags_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE
);
CREATE TABLE "endpoints" (
	endpoint_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255), 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	routing_strategy VARCHAR(64), 
	fallback_config_json TEXT, 
	experiment_id INTEGER, 
	usage_tracking BOOLEAN DEFAULT '0' NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT endpoints_pk PRIMARY KEY (endpoint_id), 
	CONSTRAINT fk_endpoints_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE SET NULL, 
	CONSTRAINT uq_endpoints_workspace_name UNIQUE (workspace, name)
);
CREATE TABLE entity_associations (
	association_id VARCHAR(36) NOT NULL, 
	source_type VARCHAR(36) NOT NULL, 
	source_id VARCHAR(36) NOT NULL, 
	destination_type VARCHAR(36) NOT NULL, 
	destination_id VARCHAR(36) NOT NULL, 
	created_time BIGINT, 
	CONSTRAINT entity_associations_pk PRIMARY KEY (source_type, source_id, destination_type, destination_id)
);
CREATE TABLE "evaluation_dataset_records" (
	dataset_record_id VARCHAR(36) NOT NULL, 
	dataset_id VARCHAR(36) NOT NULL, 
	inputs JSON NOT NULL, 
	expectations JSON, 
	tags JSON, 
	source JSON, 
	source_id VARCHAR(36), 
	source_type VARCHAR(255), 
	created_time BIGINT, 
	last_update_time BIGINT, 
	created_by VARCHAR(255), 
	last_updated_by VARCHAR(255), 
	input_hash VARCHAR(64) NOT NULL, outputs JSON, 
	CONSTRAINT evaluation_dataset_records_pk PRIMARY KEY (dataset_record_id), 
	CONSTRAINT fk_evaluation_dataset_records_dataset_id FOREIGN KEY(dataset_id) REFERENCES evaluation_datasets (dataset_id) ON DELETE CASCADE, 
	CONSTRAINT unique_dataset_input UNIQUE (dataset_id, input_hash)
);
CREATE TABLE evaluation_dataset_tags (
	dataset_id VARCHAR(36) NOT NULL, 
	"key" VARCHAR(255) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT evaluation_dataset_tags_pk PRIMARY KEY (dataset_id, "key"), 
	CONSTRAINT fk_evaluation_dataset_tags_dataset_id FOREIGN KEY(dataset_id) REFERENCES evaluation_datasets (dataset_id) ON DELETE CASCADE
);
CREATE TABLE "evaluation_datasets" (
	dataset_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	schema TEXT, 
	profile TEXT, 
	digest VARCHAR(64), 
	created_time BIGINT, 
	last_update_time BIGINT, 
	created_by VARCHAR(255), 
	last_updated_by VARCHAR(255), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT evaluation_datasets_pk PRIMARY KEY (dataset_id)
);
CREATE TABLE "experiment_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	experiment_id INTEGER NOT NULL, 
	CONSTRAINT experiment_tag_pk PRIMARY KEY ("key", experiment_id), 
	FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id)
);
CREATE TABLE "experiments" (
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	artifact_location VARCHAR(256), 
	lifecycle_stage VARCHAR(32), 
	creation_time BIGINT, 
	last_update_time BIGINT, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT experiment_pk PRIMARY KEY (experiment_id), 
	CONSTRAINT experiments_lifecycle_stage CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT uq_experiments_workspace_name UNIQUE (workspace, name)
);
INSERT INTO "experiments" VALUES(0,'Default','/FOLDER/mlruns/0','active',1798140685632,1798140685632,'default');
INSERT INTO "experiments" VALUES(1,'watch','file:///FOLDER/mlartifacts/ba449b261410','active',1798140685640,1798140685640,'default');
CREATE TABLE guardrail_configs (
	endpoint_id VARCHAR(36) NOT NULL, 
	guardrail_id VARCHAR(36) NOT NULL, 
	execution_order INTEGER, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT guardrail_configs_pk PRIMARY KEY (endpoint_id, guardrail_id), 
	CONSTRAINT fk_guardrail_configs_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE, 
	CONSTRAINT fk_guardrail_configs_guardrail_id FOREIGN KEY(guardrail_id) REFERENCES guardrails (guardrail_id) ON DELETE CASCADE
);
CREATE TABLE guardrails (
	guardrail_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	scorer_version INTEGER NOT NULL, 
	stage VARCHAR(32) NOT NULL, 
	action VARCHAR(32) NOT NULL, 
	action_endpoint_id VARCHAR(36), 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT guardrails_pk PRIMARY KEY (guardrail_id), 
	CONSTRAINT fk_guardrails_scorer_version FOREIGN KEY(scorer_id, scorer_version) REFERENCES scorer_versions (scorer_id, scorer_version), 
	CONSTRAINT fk_guardrails_action_endpoint_id FOREIGN KEY(action_endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE SET NULL
);
CREATE TABLE input_tags (
	input_uuid VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	value VARCHAR(500) NOT NULL, 
	CONSTRAINT input_tags_pk PRIMARY KEY (input_uuid, name)
);
INSERT INTO "input_tags" VALUES('9421fce6279c406abc81e40520f2e6e5','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('4cdea8be1cba4216b02d377fe6726908','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('8ed98af3c8ac47eb8ea7b2b27d2874c4','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('cb8a71007cef44d8bd4fdf07851f58b5','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('e325038a142048ce8b25042cae701062','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('b45c4bd5f7ea4acb8fd0e4ca683ab150','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('90cf1f40b12f417f846e37a09abaef87','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('35d13385e5a54eff8e2fa12e770f13e1','mlflow.data.context','reference');
CREATE TABLE inputs (
	input_uuid VARCHAR(36) NOT NULL, 
	source_type VARCHAR(36) NOT NULL, 
	source_id VARCHAR(36) NOT NULL, 
	destination_type VARCHAR(36) NOT NULL, 
	destination_id VARCHAR(36) NOT NULL, step BIGINT DEFAULT '0' NOT NULL, 
	CONSTRAINT inputs_pk PRIMARY KEY (source_type, source_id, destination_type, destination_id)
);
INSERT INTO "inputs" VALUES('9421fce6279c406abc81e40520f2e6e5','DATASET','1e9410017f46479fb0c07ef12742a52e','RUN','d924e87dc9414f7580b94cdecd151818',0);
INSERT INTO "inputs" VALUES('4cdea8be1cba4216b02d377fe6726908','DATASET','0cac7100272b47ca93bd7227ad9beb84','RUN','d924e87dc9414f7580b94cdecd151818',0);
INSERT INTO "inputs" VALUES('8ed98af3c8ac47eb8ea7b2b27d2874c4','DATASET','f82237fd5f284773a81ce7391d1fde41','RUN','59fbc46d69df4fbdb6c8a564734a7907',0);
INSERT INTO "inputs" VALUES('cb8a71007cef44d8bd4fdf07851f58b5','DATASET','0cac7100272b47ca93bd7227ad9beb84','RUN','59fbc46d69df4fbdb6c8a564734a7907',0);
INSERT INTO "inputs" VALUES('e325038a142048ce8b25042cae701062','DATASET','8a3a62c498304078b415518e17dcb9be','RUN','f8140546a03a499b99104ce10d0a5ec7',0);
INSERT INTO "inputs" VALUES('b45c4bd5f7ea4acb8fd0e4ca683ab150','DATASET','0cac7100272b47ca93bd7227ad9beb84','RUN','f8140546a03a499b99104ce10d0a5ec7',0);
INSERT INTO "inputs" VALUES('90cf1f40b12f417f846e37a09abaef87','DATASET','3b01a2ff0c0d47d1a86121efd3e1b521','RUN','3a923d75b04b43e381214e57dcd65bfe',0);
INSERT INTO "inputs" VALUES('35d13385e5a54eff8e2fa12e770f13e1','DATASET','a128665064264909afd3cf0be279c547','RUN','3a923d75b04b43e381214e57dcd65bfe',0);
CREATE TABLE issue_categories (
	issue_id VARCHAR(36) NOT NULL, 
	category_hash VARCHAR(64) NOT NULL, 
	category TEXT NOT NULL, 
	CONSTRAINT issue_categories_pk PRIMARY KEY (issue_id, category_hash), 
	CONSTRAINT fk_issue_categories_issue_id FOREIGN KEY(issue_id) REFERENCES issues (issue_id) ON DELETE CASCADE
);
CREATE TABLE issues (
	issue_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	description TEXT NOT NULL, 
	status VARCHAR(50) NOT NULL, 
	severity VARCHAR(50), 
	root_causes TEXT, 
	source_run_id VARCHAR(32), 
	categories TEXT, 
	created_timestamp BIGINT NOT NULL, 
	last_updated_timestamp BIGINT NOT NULL, 
	created_by VARCHAR(255), last_seen_timestamp BIGINT, last_updated_by VARCHAR(255), metadata TEXT, 
	CONSTRAINT issues_pk PRIMARY KEY (issue_id), 
	CONSTRAINT fk_issues_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT fk_issues_source_run_id FOREIGN KEY(source_run_id) REFERENCES runs (run_uuid) ON DELETE SET NULL
);
CREATE TABLE job_locks (
	lock_key VARCHAR(255) NOT NULL, 
	job_id VARCHAR(36) NOT NULL, 
	acquired_at BIGINT NOT NULL, 
	CONSTRAINT job_locks_pk PRIMARY KEY (lock_key), 
	CONSTRAINT fk_job_locks_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
CREATE TABLE "jobs" (
	id VARCHAR(36) NOT NULL, 
	creation_time BIGINT NOT NULL, 
	job_name VARCHAR(500) NOT NULL, 
	params TEXT NOT NULL, 
	timeout FLOAT, 
	status INTEGER NOT NULL, 
	result TEXT, 
	retry_count INTEGER NOT NULL, 
	last_update_time BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, status_details JSON, creator VARCHAR(255), executor_backend VARCHAR(255), lease_expires_at BIGINT, status_message TEXT, progress JSON, progress_updated_at BIGINT, token_hash VARCHAR(64), scoped_permissions JSON, next_attempt_at BIGINT, 
	CONSTRAINT jobs_pk PRIMARY KEY (id)
);
CREATE TABLE label_schemas (
	schema_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	type VARCHAR(16) NOT NULL, 
	instruction TEXT, 
	enable_comment BOOLEAN DEFAULT '0' NOT NULL, 
	input_type VARCHAR(32) NOT NULL, 
	input_config TEXT NOT NULL, 
	created_by VARCHAR(255), 
	created_time BIGINT NOT NULL, 
	last_update_time BIGINT NOT NULL, 
	is_default BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT label_schemas_pk PRIMARY KEY (schema_id), 
	CONSTRAINT fk_label_schemas_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT uq_label_schemas_exp_name UNIQUE (experiment_id, name)
);
CREATE TABLE "latest_metrics" (
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT NOT NULL, 
	timestamp BIGINT, 
	step BIGINT NOT NULL, 
	is_nan BOOLEAN NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT latest_metric_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid), 
	CHECK (is_nan IN (0, 1))
);
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',9.59313871131983519902e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',8.96320095221351142988e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',8.73333333333333294845e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',8.41666666666666674068e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.43494837075106507207e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',1.0,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.48005513549039835474e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.00605237871587749332e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.45839427124942400126e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',8.98547455768695213507e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.43494837075106507207e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',8.96320095221351142988e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.53532019117667495322e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',0.905855418161784,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.45798091790603256967e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',8.98508187201073060812e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.48877599551148476209e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',0.901433719573591,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',0.957860675562259,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',0.909967641784146,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.53469688971412709932e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',0.905796204522842,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.52138441179015582171e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.04531519120064797512e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_estimate',9.16666666666666629659e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_low',8.52084570662664853024e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_high',9.59313871131983519902e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_reference',8.73333333333333294845e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_low',8.35082065078312396622e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_high',9.11584601588354193069e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_level',0.0,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance_labelled_rows',120.0,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_estimate',9.16666666666666629659e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_low',8.52084570662664853024e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_high',9.59313871131983519902e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_reference',8.73333333333333294845e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_low',8.35082065078312396622e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_high',9.11584601588354193069e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_level',0.0,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_estimate',0.92739898989899,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_low',8.64470411820884243603e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_high',9.67147916380522332246e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_reference',8.73915626856803240407e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_low',8.35487021824147579884e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_high',9.1234423188945890093e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_level',0.0,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_estimate',9.29166666666666696272e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_low',8.6653248567983931494e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_high',9.6840523764643648974e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_reference',8.71674557746213385378e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_low',8.33094606410107241245e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_high',9.10254509082319529511e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_level',0.0,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_estimate',9.22510248372317320786e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_low',8.61140205463138186381e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_high',9.6263291689426555564e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_reference',8.72541507024265583503e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_low',8.36330832740283858228e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_high',9.08752181308247308777e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_level',0.0,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_estimate',9.45680064534229924966e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_low',8.91418725751310869753e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_high',9.7783667060005008409e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_reference',9.02037452146968732336e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_low',8.68463569467251561562e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_high',9.35611334826685903109e-01,1798140686489,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_level',0.0,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',9.59416188090563726298e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',8.91003505847907883996e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',8.73333333333333294845e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',8.83333333333333303727e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.37898427208324170223e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',3.24005891016200309184e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.49880311255531517566e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.02386295692754858421e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.37990037054949543637e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',0.891090535202202,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.46991854250089581945e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',8.99642261537585086195e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.50540820417110077222e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',9.03013779396254490094e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.51681817871892432592e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.04097726978297822064e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.43292146512928142421e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',8.96127539187281718646e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.37898427208324170223e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',8.91003505847907883996e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',0.945624226121794,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',8.98343014815704221653e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.43514383612760187958e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',8.9633866443212217856e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_estimate',8.95861136347409381386e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_low',7.90897995516739893417e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_high',9.59416188090563726298e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_reference',8.73333333333333294845e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_low',8.35082065078312396622e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_high',9.11584601588354193069e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_level',0.0,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance_labelled_rows',60.0,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_estimate',8.95861136347409381386e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_low',7.90897995516739893417e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_high',9.59416188090563726298e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_reference',8.73333333333333294845e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_low',8.35082065078312396622e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_high',9.11584601588354193069e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_level',0.0,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_estimate',9.02380952380952283675e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_low',7.95291036743629331517e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_high',9.64771530765858642553e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_reference',8.73915626856803240407e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_low',8.35487021824147579884e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_high',9.1234423188945890093e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_level',0.0,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_estimate',9.00789473684210473258e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_low',7.93648220098191359284e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_high',9.63681248116527777725e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_reference',8.71674557746213385378e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_low',8.33094606410107241245e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_high',9.10254509082319529511e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_level',0.0,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_estimate',9.0039499670836076195e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_low',7.99232794867650087056e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_high',9.61266918787363700005e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_reference',8.72541507024265583503e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_low',8.36330832740283858228e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_high',9.08752181308247308777e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_level',0.0,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_estimate',0.934890632206903,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_low',8.43663891738250848462e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_high',9.81464326397657682576e-01,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_reference',9.02037452146968732336e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_low',8.68463569467251561562e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_high',9.35611334826685903109e-01,1798140686766,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_level',0.0,1798140688780,0,0,'59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',0.985,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',0.857861427109933,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',8.73333333333333294845e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',9.08333333333333325931e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.03012028536771538256e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',9.12128812918177822588e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',7.36377025036818923936e-03,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.13890569813633368845e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',8.68196041322951694851e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.11537335903895851174e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',8.65960469108701058615e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.27834568558224437317e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',8.81442840130313154389e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.13901517089721338038e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',8.68206441235235271136e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.08936798460219796957e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',8.63489958537208779354e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.10850969128077836423e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',8.65308420671673905744e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.03012028536771538256e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',0.857861427109933,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.22241792836398621702e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',8.76129703194578612901e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.19663314638723083938e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',8.73680148906786913087e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_estimate',8.95342530398046565487e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_low',8.16099274444394229277e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_high',9.74585786351698901697e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_reference',8.73333333333333294845e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_low',8.35082065078312396622e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_high',9.11584601588354193069e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_level',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance_labelled_rows',0.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_estimate',8.95342530398046565487e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_low',8.16099274444394229277e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_high',9.74585786351698901697e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_reference',8.73333333333333294845e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_low',8.35082065078312396622e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_high',9.11584601588354193069e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_level',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_estimate',8.95559650768070425463e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_low',8.15946225611814179856e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_high',9.75173075924326671071e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_reference',8.73915626856803240407e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_low',8.35487021824147579884e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_high',9.1234423188945890093e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_level',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_estimate',8.94680416005634082665e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_low',8.14753268476564262989e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_high',9.74607563534703902341e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_reference',8.71674557746213385378e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_low',8.33094606410107241245e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_high',9.10254509082319529511e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_level',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_estimate',8.94816443526840199496e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_low',8.17689631427511498529e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_high',9.71943255626168900462e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_reference',8.72541507024265583503e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_low',8.36330832740283858228e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_high',9.08752181308247308777e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_level',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_estimate',9.15333312441973467876e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_low',8.4591808311223315453e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_high',9.84748541771713781223e-01,1798140688815,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_reference',9.02037452146968732336e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_low',8.68463569467251561562e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_high',9.35611334826685903109e-01,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_level',1.0,1798140687091,0,0,'f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/performance_high',9.43808955761032741804e-01,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/performance_low',8.00049235671300484895e-01,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/performance_level',1.0,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',0.985,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.03012028536771538256e-01,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/performance_estimate',8.7192909571616661335e-01,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',1.0,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',9.12128812918177822588e-01,1798140680792,2,0,'f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "latest_metrics" VALUES('ovl/scan_triggers',1.0,1798140687876,0,0,'fd551e7e822a44c0890679a50b505e92');
INSERT INTO "latest_metrics" VALUES('ovl/scan_leads',0.0,1798140687876,0,0,'fd551e7e822a44c0890679a50b505e92');
INSERT INTO "latest_metrics" VALUES('ovl/scan_complete',1.0,1798140687876,0,0,'fd551e7e822a44c0890679a50b505e92');
INSERT INTO "latest_metrics" VALUES('ovl/scan_flip_rate',1.0,1798140687876,0,0,'fd551e7e822a44c0890679a50b505e92');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',2.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',9.2288939947669379471e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.2288939947669379471e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.28739380307097128763e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.28739380307097128763e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.39680775446619764856e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',9.39680775446619764856e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.52855318753669688902e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',9.52855318753669688902e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/hidden_output/l1_overlap_bound',9.2288939947669379471e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/hidden_output/l1_ceiling_q0',9.2288939947669379471e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/hidden_output/l2_overlap_bound',9.42114112622528865337e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/hidden_output/l2_ceiling_q0',9.42114112622528865337e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/hidden_output/linf_overlap_bound',9.57471155356615755138e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/hidden_output/linf_ceiling_q0',9.57471155356615755138e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.86459371366886883514e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.86459371366886883514e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.85817044825405774943e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',9.85817044825405774943e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.88150250294548171403e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.88150250294548171403e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_low',9.80955567083183321841e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_reference',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_low',0.993121959090323,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_usual_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_level',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_labelled_rows',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_low',9.80955567083183321841e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_reference',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_low',0.993121959090323,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_usual_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_level',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_low',9.80850460875792307113e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_reference',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_low',9.93083999188998811646e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_usual_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_level',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_low',9.80850460875792307113e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_reference',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_low',9.93083999188998811646e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_usual_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_level',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_low',9.80850460875792307113e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_reference',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_low',9.93083999188998811646e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_usual_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_level',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_estimate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_low',9.80955567083181656506e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_reference',0.999999999999999,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_low',9.93121959090321304586e-01,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_usual_high',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_level',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/scan_triggers',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/scan_leads',0.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/scan_complete',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/scan_flip_rate',1.0,1798140688238,0,0,'3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "latest_metrics" VALUES('ovl/performance_level',0.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/performance_estimate',1.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.2288939947669379471e-01,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/performance_low',9.80955567083183321841e-01,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/performance_high',1.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',2.0,1798140680786,0,0,'f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "latest_metrics" VALUES('ovl/performance_actual',9.16666666666666629659e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/accuracy_actual',9.16666666666666629659e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/precision_actual',0.92739898989899,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/recall_actual',9.29166666666666696272e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/f1_actual',9.22510248372317320786e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/performance/roc_auc_actual',9.45680064534229924966e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',9.16666666666666629659e-01,1798140688739,0,0,'d924e87dc9414f7580b94cdecd151818');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',0.985,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',9.16666666666666629659e-01,1798140680789,0,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/performance_level',1.0,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/performance_high',9.74585786351698901697e-01,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/performance_low',8.16099274444394229277e-01,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.03012028536771538256e-01,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',1.0,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',9.12128812918177822588e-01,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/performance_estimate',8.95342530398046565487e-01,1798140680792,2,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "latest_metrics" VALUES('ovl/performance_actual',9.16666666666666629659e-01,1798140680789,0,0,'649fd6d312ca4eefa29aaa1d9b6949fd');
CREATE TABLE logged_model_metrics (
	model_id VARCHAR(36) NOT NULL, 
	metric_name VARCHAR(500) NOT NULL, 
	metric_timestamp_ms BIGINT NOT NULL, 
	metric_step BIGINT NOT NULL, 
	metric_value FLOAT, 
	experiment_id INTEGER NOT NULL, 
	run_id VARCHAR(32) NOT NULL, 
	dataset_uuid VARCHAR(36), 
	dataset_name VARCHAR(500), 
	dataset_digest VARCHAR(36), 
	CONSTRAINT logged_model_metrics_pk PRIMARY KEY (model_id, metric_name, metric_timestamp_ms, metric_step, run_id), 
	CONSTRAINT fk_logged_model_metrics_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_metrics_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE, 
	CONSTRAINT fk_logged_model_metrics_run_id FOREIGN KEY(run_id) REFERENCES runs (run_uuid) ON DELETE CASCADE
);
CREATE TABLE logged_model_params (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	param_key VARCHAR(255) NOT NULL, 
	param_value TEXT NOT NULL, 
	CONSTRAINT logged_model_params_pk PRIMARY KEY (model_id, param_key), 
	CONSTRAINT fk_logged_model_params_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_params_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE
);
CREATE TABLE logged_model_tags (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	tag_key VARCHAR(255) NOT NULL, 
	tag_value TEXT NOT NULL, 
	CONSTRAINT logged_model_tags_pk PRIMARY KEY (model_id, tag_key), 
	CONSTRAINT fk_logged_model_tags_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_tags_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE
);
CREATE TABLE logged_models (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(500) NOT NULL, 
	artifact_location VARCHAR(1000) NOT NULL, 
	creation_timestamp_ms BIGINT NOT NULL, 
	last_updated_timestamp_ms BIGINT NOT NULL, 
	status INTEGER NOT NULL, 
	lifecycle_stage VARCHAR(32), 
	model_type VARCHAR(500), 
	source_run_id VARCHAR(32), 
	status_message VARCHAR(1000), 
	CONSTRAINT logged_models_pk PRIMARY KEY (model_id), 
	CONSTRAINT logged_models_lifecycle_stage_check CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT fk_logged_models_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE mcp_access_endpoints (
	id VARCHAR(36) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	server_name VARCHAR(256) NOT NULL, 
	server_version VARCHAR(128), 
	server_alias VARCHAR(256), 
	url VARCHAR(2048) NOT NULL, 
	transport_type VARCHAR(32) DEFAULT 'streamable-http' NOT NULL, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_access_endpoints_pk PRIMARY KEY (id), 
	CONSTRAINT mcp_access_endpoints_server_fkey FOREIGN KEY(workspace, server_name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_aliases (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	alias VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	CONSTRAINT mcp_server_aliases_pk PRIMARY KEY (workspace, name, alias), 
	CONSTRAINT mcp_server_aliases_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT mcp_server_tags_pk PRIMARY KEY (workspace, name, "key"), 
	CONSTRAINT mcp_server_tags_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_version_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT mcp_server_version_tags_pk PRIMARY KEY (workspace, name, version, "key"), 
	CONSTRAINT mcp_server_version_tags_version_fkey FOREIGN KEY(workspace, name, version) REFERENCES mcp_server_versions (workspace, name, version) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_versions (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	version_major INTEGER NOT NULL, 
	version_minor INTEGER NOT NULL, 
	version_patch INTEGER NOT NULL, 
	version_prerelease_sort_key VARCHAR(512) NOT NULL, 
	server_json JSON NOT NULL, 
	status VARCHAR(20) DEFAULT 'draft' NOT NULL, 
	tools JSON, 
	source VARCHAR(512), 
	connect_options JSON, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_server_versions_pk PRIMARY KEY (workspace, name, version), 
	CONSTRAINT mcp_server_versions_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_servers (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	display_name VARCHAR(256), 
	description TEXT, 
	icons JSON, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_servers_pk PRIMARY KEY (workspace, name)
);
CREATE TABLE "metrics" (
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT NOT NULL, 
	timestamp BIGINT NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	step BIGINT DEFAULT '0' NOT NULL, 
	is_nan BOOLEAN DEFAULT '0' NOT NULL, 
	CONSTRAINT metric_pk PRIMARY KEY ("key", timestamp, step, run_uuid, value, is_nan), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid), 
	CHECK (is_nan IN (0, 1))
);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',0.95,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',8.96320095221351142988e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',8.73333333333333294845e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',8.41666666666666674068e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.43494837075106507207e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.48005513549039835474e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.00605237871587749332e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.45839427124942400126e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',8.98547455768695213507e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.43494837075106507207e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',8.96320095221351142988e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.53532019117667495322e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',0.905855418161784,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.45798091790603256967e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',8.98508187201073060812e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.48877599551148476209e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',0.901433719573591,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',0.957860675562259,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',0.909967641784146,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.53469688971412709932e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',0.905796204522842,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.52138441179015582171e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.04531519120064797512e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',0.870503122157689,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',7.98928116156194412234e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.42078128159183569856e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_reference',8.73333333333333294845e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_low',8.35082065078312396622e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_high',9.11584601588354193069e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_labelled_rows',0.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_estimate',0.870503122157689,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_low',7.98928116156194412234e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_high',9.42078128159183569856e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_reference',8.73333333333333294845e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_low',8.35082065078312396622e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_high',9.11584601588354193069e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_level',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_estimate',8.71107245697882448531e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_low',7.99200740450516811108e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_high',9.43013750945248085955e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_reference',8.73915626856803240407e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_low',8.35487021824147579884e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_high',9.1234423188945890093e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_level',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_estimate',8.68244252600650634477e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_low',7.96048204169161222054e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_high',0.94044030103214,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_reference',8.71674557746213385378e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_low',8.33094606410107241245e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_high',9.10254509082319529511e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_level',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_estimate',8.6950105448544623421e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_low',7.99174538100267728424e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_high',9.39827570870624739995e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_reference',8.72541507024265583503e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_low',8.36330832740283858228e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_high',9.08752181308247308777e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_level',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_estimate',9.01113874035566309039e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_low',8.38027118021198447195e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_high',9.64200630049934170884e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_reference',9.02037452146968732336e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_low',8.68463569467251561562e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_high',9.35611334826685903109e-01,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_level',1.0,1798140686489,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',0.95,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',8.91003505847907883996e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',8.73333333333333294845e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',8.83333333333333303727e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.37898427208324170223e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',3.24005891016200309184e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.49880311255531517566e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.02386295692754858421e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.37990037054949543637e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',0.891090535202202,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.46991854250089581945e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',8.99642261537585086195e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.50540820417110077222e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',9.03013779396254490094e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.51681817871892432592e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.04097726978297822064e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.43292146512928142421e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',8.96127539187281718646e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.37898427208324170223e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',8.91003505847907883996e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',0.945624226121794,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',8.98343014815704221653e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.43514383612760187958e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',8.9633866443212217856e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',0.870087540865198,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',7.98508042759429326196e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.41667018159555668788e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_reference',8.73333333333333294845e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_low',8.35082065078312396622e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_high',9.11584601588354193069e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_labelled_rows',0.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_estimate',0.870087540865198,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_low',7.98508042759429326196e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_high',9.41667018159555668788e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_reference',8.73333333333333294845e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_low',8.35082065078312396622e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_high',9.11584601588354193069e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_level',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_estimate',0.870624197192631,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_low',7.98712510340378378792e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_high',9.42535863301975807004e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_reference',8.73915626856803240407e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_low',8.35487021824147579884e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_high',9.1234423188945890093e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_level',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_estimate',8.6884094543014578349e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_low',7.96650912922550080708e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_high',0.941030957380653,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_reference',8.71674557746213385378e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_low',8.33094606410107241245e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_high',9.10254509082319529511e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_level',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_estimate',8.69550678244609853706e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_low',7.99232794867650087056e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_high',9.39868540475166547309e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_reference',8.72541507024265583503e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_low',8.36330832740283858228e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_high',9.08752181308247308777e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_level',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_estimate',9.01462240817056836839e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_low',8.38447422236830552932e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_high',9.64477034177777192702e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_reference',9.02037452146968732336e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_low',8.68463569467251561562e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_high',9.35611334826685903109e-01,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_level',1.0,1798140686766,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',0.985,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',0.857861427109933,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',8.73333333333333294845e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',9.08333333333333325931e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.03012028536771538256e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',9.12128812918177822588e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',7.36377025036818923936e-03,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.13890569813633368845e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',8.68196041322951694851e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.11537335903895851174e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',8.65960469108701058615e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.27834568558224437317e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',8.81442840130313154389e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.13901517089721338038e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',8.68206441235235271136e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.08936798460219796957e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',8.63489958537208779354e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.10850969128077836423e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',8.65308420671673905744e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.03012028536771538256e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',0.857861427109933,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.22241792836398621702e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',8.76129703194578612901e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.19663314638723083938e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',8.73680148906786913087e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',8.7192909571616661335e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',8.00049235671300484895e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.43808955761032741804e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_reference',8.73333333333333294845e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_low',8.35082065078312396622e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_high',9.11584601588354193069e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_labelled_rows',0.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_estimate',8.7192909571616661335e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_low',8.00049235671300484895e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_high',9.43808955761032741804e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_reference',8.73333333333333294845e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_low',8.35082065078312396622e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_high',9.11584601588354193069e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_level',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_estimate',0.871971667907281,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_low',0.799759729882358,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_high',0.944183605932204,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_reference',8.73915626856803240407e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_low',8.35487021824147579884e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_high',9.1234423188945890093e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_level',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_estimate',8.70982723541089076668e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_low',7.98489644965154066191e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_high',9.43475802117024087145e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_reference',8.71674557746213385378e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_low',8.33094606410107241245e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_high',9.10254509082319529511e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_level',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_estimate',8.71331912286051557536e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_low',8.01004432295698842736e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_high',9.41659392276404272337e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_reference',8.72541507024265583503e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_low',8.36330832740283858228e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_high',9.08752181308247308777e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_level',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_estimate',9.0178359133133956238e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_low',8.3854888401331828529e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_high',9.65018298649360839469e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_reference',9.02037452146968732336e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_low',8.68463569467251561562e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_high',9.35611334826685903109e-01,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_level',1.0,1798140687091,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.42078128159183569856e-01,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',7.98928116156194412234e-01,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',1.0,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',0.95,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.43494837075106507207e-01,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',0.870503122157689,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140680789,'f99d2fbd2c4e49a0967655a63154ae84',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',0.870087540865198,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.37898427208324170223e-01,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.41667018159555668788e-01,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',0.95,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',1.0,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',7.98508042759429326196e-01,1798140680790,'f99d2fbd2c4e49a0967655a63154ae84',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',8.00049235671300484895e-01,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',9.12128812918177822588e-01,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',8.7192909571616661335e-01,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',0.985,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',1.0,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.43808955761032741804e-01,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.03012028536771538256e-01,1798140680792,'f99d2fbd2c4e49a0967655a63154ae84',2,0);
INSERT INTO "metrics" VALUES('ovl/scan_triggers',1.0,1798140687876,'fd551e7e822a44c0890679a50b505e92',0,0);
INSERT INTO "metrics" VALUES('ovl/scan_leads',0.0,1798140687876,'fd551e7e822a44c0890679a50b505e92',0,0);
INSERT INTO "metrics" VALUES('ovl/scan_complete',1.0,1798140687876,'fd551e7e822a44c0890679a50b505e92',0,0);
INSERT INTO "metrics" VALUES('ovl/scan_flip_rate',1.0,1798140687876,'fd551e7e822a44c0890679a50b505e92',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',2.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',9.2288939947669379471e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.2288939947669379471e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.28739380307097128763e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.28739380307097128763e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.39680775446619764856e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',9.39680775446619764856e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.52855318753669688902e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',9.52855318753669688902e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/hidden_output/l1_overlap_bound',9.2288939947669379471e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/hidden_output/l1_ceiling_q0',9.2288939947669379471e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/hidden_output/l2_overlap_bound',9.42114112622528865337e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/hidden_output/l2_ceiling_q0',9.42114112622528865337e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/hidden_output/linf_overlap_bound',9.57471155356615755138e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/hidden_output/linf_ceiling_q0',9.57471155356615755138e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.86459371366886883514e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.86459371366886883514e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.85817044825405774943e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',9.85817044825405774943e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.88150250294548171403e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.88150250294548171403e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',9.80955567083183321841e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_reference',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_low',0.993121959090323,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_usual_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_labelled_rows',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_low',9.80955567083183321841e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_reference',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_low',0.993121959090323,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_usual_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_level',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_low',9.80850460875792307113e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_reference',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_low',9.93083999188998811646e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_usual_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_level',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_low',9.80850460875792307113e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_reference',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_low',9.93083999188998811646e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_usual_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_level',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_low',9.80850460875792307113e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_reference',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_low',9.93083999188998811646e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_usual_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_level',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_estimate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_low',9.80955567083181656506e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_reference',0.999999999999999,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_low',9.93121959090321304586e-01,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_usual_high',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_level',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/scan_triggers',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/scan_leads',0.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/scan_complete',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/scan_flip_rate',1.0,1798140688238,'3a923d75b04b43e381214e57dcd65bfe',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',0.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',1.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.2288939947669379471e-01,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',9.80955567083183321841e-01,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',1.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',2.0,1798140680786,'f4e956fcc5d44656969b886cb8283da4',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',9.16666666666666629659e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',8.52084570662664853024e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.59313871131983519902e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_actual',9.16666666666666629659e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',0.0,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_labelled_rows',120.0,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_estimate',9.16666666666666629659e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_low',8.52084570662664853024e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_high',9.59313871131983519902e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_actual',9.16666666666666629659e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_level',0.0,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_estimate',0.92739898989899,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_low',8.64470411820884243603e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_high',9.67147916380522332246e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_actual',0.92739898989899,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_level',0.0,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_estimate',9.29166666666666696272e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_low',8.6653248567983931494e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_high',9.6840523764643648974e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_actual',9.29166666666666696272e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_level',0.0,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_estimate',9.22510248372317320786e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_low',8.61140205463138186381e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_high',9.6263291689426555564e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_actual',9.22510248372317320786e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_level',0.0,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_estimate',9.45680064534229924966e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_low',8.91418725751310869753e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_high',9.7783667060005008409e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_actual',9.45680064534229924966e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_level',0.0,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',9.59313871131983519902e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',9.16666666666666629659e-01,1798140688739,'d924e87dc9414f7580b94cdecd151818',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',8.95861136347409381386e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',7.90897995516739893417e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.59416188090563726298e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',0.0,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_labelled_rows',60.0,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_estimate',8.95861136347409381386e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_low',7.90897995516739893417e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_high',9.59416188090563726298e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_level',0.0,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_estimate',9.02380952380952283675e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_low',7.95291036743629331517e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_high',9.64771530765858642553e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_level',0.0,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_estimate',9.00789473684210473258e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_low',7.93648220098191359284e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_high',9.63681248116527777725e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_level',0.0,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_estimate',9.0039499670836076195e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_high',9.61266918787363700005e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_level',0.0,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_estimate',0.934890632206903,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_low',8.43663891738250848462e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_high',9.81464326397657682576e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_level',0.0,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',9.59416188090563726298e-01,1798140688780,'59fbc46d69df4fbdb6c8a564734a7907',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',8.95342530398046565487e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',8.16099274444394229277e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.74585786351698901697e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_estimate',8.95342530398046565487e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_low',8.16099274444394229277e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/accuracy_high',9.74585786351698901697e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_estimate',8.95559650768070425463e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_low',8.15946225611814179856e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/precision_high',9.75173075924326671071e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_estimate',8.94680416005634082665e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_low',8.14753268476564262989e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/recall_high',9.74607563534703902341e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_estimate',8.94816443526840199496e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_low',8.17689631427511498529e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/f1_high',9.71943255626168900462e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_estimate',9.15333312441973467876e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_low',8.4591808311223315453e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/performance/roc_auc_high',9.84748541771713781223e-01,1798140688815,'f8140546a03a499b99104ce10d0a5ec7',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',9.59313871131983519902e-01,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',9.16666666666666629659e-01,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',0.0,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.59313871131983519902e-01,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',8.52084570662664853024e-01,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.43494837075106507207e-01,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',9.16666666666666629659e-01,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_actual',9.16666666666666629659e-01,1798140680789,'649fd6d312ca4eefa29aaa1d9b6949fd',0,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',7.90897995516739893417e-01,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',8.95861136347409381386e-01,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.37898427208324170223e-01,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',9.59416188090563726298e-01,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',0.0,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.59416188090563726298e-01,1798140680790,'649fd6d312ca4eefa29aaa1d9b6949fd',1,0);
INSERT INTO "metrics" VALUES('ovl/performance_low',8.16099274444394229277e-01,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',9.12128812918177822588e-01,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',0.985,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/performance_level',1.0,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/performance_estimate',8.95342530398046565487e-01,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.03012028536771538256e-01,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
INSERT INTO "metrics" VALUES('ovl/performance_high',9.74585786351698901697e-01,1798140680792,'649fd6d312ca4eefa29aaa1d9b6949fd',2,0);
CREATE TABLE "model_definitions" (
	model_definition_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	secret_id VARCHAR(36), 
	provider VARCHAR(64) NOT NULL, 
	model_name VARCHAR(256) NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_definitions_pk PRIMARY KEY (model_definition_id), 
	CONSTRAINT fk_model_definitions_secret_id FOREIGN KEY(secret_id) REFERENCES secrets (secret_id) ON DELETE SET NULL, 
	CONSTRAINT uq_model_definitions_workspace_name UNIQUE (workspace, name)
);
CREATE TABLE "model_version_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	name VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_version_tag_pk PRIMARY KEY (workspace, "key", name, version), 
	CONSTRAINT fk_model_version_tags_model_versions FOREIGN KEY(workspace, name, version) REFERENCES model_versions (workspace, name, version) ON UPDATE CASCADE
);
CREATE TABLE "model_versions" (
	name VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	creation_time BIGINT, 
	last_updated_time BIGINT, 
	description VARCHAR(5000), 
	user_id VARCHAR(256), 
	current_stage VARCHAR(20), 
	source VARCHAR(500), 
	run_id VARCHAR(32), 
	status VARCHAR(20), 
	status_message VARCHAR(500), 
	run_link VARCHAR(500), 
	storage_location VARCHAR(500), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_version_pk PRIMARY KEY (workspace, name, version), 
	CONSTRAINT fk_model_versions_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON UPDATE CASCADE
);
CREATE TABLE online_scoring_configs (
	online_scoring_config_id VARCHAR(36) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	sample_rate FLOAT NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	filter_string TEXT, 
	CONSTRAINT online_scoring_config_pk PRIMARY KEY (online_scoring_config_id), 
	CONSTRAINT fk_online_scoring_configs_scorer_id FOREIGN KEY(scorer_id) REFERENCES scorers (scorer_id) ON DELETE CASCADE, 
	CONSTRAINT fk_online_scoring_configs_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id)
);
CREATE TABLE "params" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000) NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT param_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid)
);
INSERT INTO "params" VALUES('ovl.alert_attempt_1','3d3ce5b8fef8472f80c7df45b86d0293','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "params" VALUES('ovl.alert_attempt_1','f4a5441a05ea4b99984f005fb65bce48','fd551e7e822a44c0890679a50b505e92');
CREATE TABLE "registered_model_aliases" (
	alias VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_alias_pk PRIMARY KEY (workspace, name, alias), 
	CONSTRAINT fk_registered_model_aliases_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE "registered_model_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	name VARCHAR(256) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_tag_pk PRIMARY KEY (workspace, "key", name), 
	CONSTRAINT fk_registered_model_tags_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON UPDATE CASCADE
);
CREATE TABLE "registered_models" (
	name VARCHAR(256) NOT NULL, 
	creation_time BIGINT, 
	last_updated_time BIGINT, 
	description VARCHAR(5000), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_pk PRIMARY KEY (workspace, name)
);
CREATE TABLE review_queue_items (
	queue_id VARCHAR(36) NOT NULL, 
	item_type VARCHAR(16) NOT NULL, 
	item_id VARCHAR(50) NOT NULL, 
	status VARCHAR(16) NOT NULL, 
	completed_by VARCHAR(250), 
	completed_time_ms BIGINT, 
	creation_time_ms BIGINT NOT NULL, 
	last_update_time_ms BIGINT NOT NULL, 
	CONSTRAINT review_queue_items_pk PRIMARY KEY (queue_id, item_id), 
	CONSTRAINT fk_review_queue_items_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queue_label_schemas (
	queue_id VARCHAR(36) NOT NULL, 
	schema_id VARCHAR(36) NOT NULL, 
	CONSTRAINT review_queue_label_schemas_pk PRIMARY KEY (queue_id, schema_id), 
	CONSTRAINT fk_review_queue_label_schemas_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queue_users (
	queue_id VARCHAR(36) NOT NULL, 
	user_id VARCHAR(250) NOT NULL, 
	CONSTRAINT review_queue_users_pk PRIMARY KEY (queue_id, user_id), 
	CONSTRAINT fk_review_queue_users_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queues (
	queue_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	queue_type VARCHAR(16) NOT NULL, 
	created_by VARCHAR(255), 
	creation_time_ms BIGINT NOT NULL, 
	last_update_time_ms BIGINT NOT NULL, 
	name_key VARCHAR(250) NOT NULL, 
	CONSTRAINT review_queues_pk PRIMARY KEY (queue_id), 
	CONSTRAINT fk_review_queues_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT uq_review_queues_experiment_name_key UNIQUE (experiment_id, name_key)
);
CREATE TABLE "runs" (
	run_uuid VARCHAR(32) NOT NULL, 
	name VARCHAR(250), 
	source_type VARCHAR(20), 
	source_name VARCHAR(500), 
	entry_point_name VARCHAR(50), 
	user_id VARCHAR(256), 
	status VARCHAR(9), 
	start_time BIGINT, 
	end_time BIGINT, 
	source_version VARCHAR(50), 
	lifecycle_stage VARCHAR(20), 
	artifact_uri VARCHAR(200), 
	experiment_id INTEGER, deleted_time BIGINT, 
	CONSTRAINT run_pk PRIMARY KEY (run_uuid), 
	CONSTRAINT runs_lifecycle_stage CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT source_type CHECK (source_type IN ('NOTEBOOK', 'JOB', 'LOCAL', 'UNKNOWN', 'PROJECT')), 
	FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CHECK (status IN ('SCHEDULED', 'FAILED', 'FINISHED', 'RUNNING', 'KILLED'))
);
INSERT INTO "runs" VALUES('eb8566d02b8e45b5a387ce90147c8753','weeks baseline','UNKNOWN','','','unknown','FINISHED',1798140685885,1798140686152,'','active','file:///FOLDER/mlartifacts/ba449b261410/eb8566d02b8e45b5a387ce90147c8753/artifacts',1,NULL);
INSERT INTO "runs" VALUES('d924e87dc9414f7580b94cdecd151818','weeks week-1.csv','UNKNOWN','','','unknown','FINISHED',1798140686300,1798140686530,'','active','file:///FOLDER/mlartifacts/ba449b261410/d924e87dc9414f7580b94cdecd151818/artifacts',1,NULL);
INSERT INTO "runs" VALUES('59fbc46d69df4fbdb6c8a564734a7907','weeks week-2.csv','UNKNOWN','','','unknown','FINISHED',1798140686684,1798140686828,'','active','file:///FOLDER/mlartifacts/ba449b261410/59fbc46d69df4fbdb6c8a564734a7907/artifacts',1,NULL);
INSERT INTO "runs" VALUES('f8140546a03a499b99104ce10d0a5ec7','weeks week-3.csv','UNKNOWN','','','unknown','FINISHED',1798140686986,1798140687135,'','active','file:///FOLDER/mlartifacts/ba449b261410/f8140546a03a499b99104ce10d0a5ec7/artifacts',1,NULL);
INSERT INTO "runs" VALUES('7870a732e28c4534a0fe7a3c457ee7c6','weeks index','UNKNOWN','','','unknown','FINISHED',1798140687168,1798140687175,'','active','file:///FOLDER/mlartifacts/ba449b261410/7870a732e28c4534a0fe7a3c457ee7c6/artifacts',1,NULL);
INSERT INTO "runs" VALUES('f99d2fbd2c4e49a0967655a63154ae84','weeks history','UNKNOWN','','','unknown','FINISHED',1798140687249,1798140687282,'','deleted','file:///FOLDER/mlartifacts/ba449b261410/f99d2fbd2c4e49a0967655a63154ae84/artifacts',1,1798140688938);
INSERT INTO "runs" VALUES('fd551e7e822a44c0890679a50b505e92','private scan','UNKNOWN','','','unknown','FINISHED',1798140687846,1798140687885,'','active','file:///FOLDER/mlartifacts/ba449b261410/fd551e7e822a44c0890679a50b505e92/artifacts',1,NULL);
INSERT INTO "runs" VALUES('3a923d75b04b43e381214e57dcd65bfe','private monday.csv','UNKNOWN','','','unknown','FINISHED',1798140688178,1798140688275,'','active','file:///FOLDER/mlartifacts/ba449b261410/3a923d75b04b43e381214e57dcd65bfe/artifacts',1,NULL);
INSERT INTO "runs" VALUES('6197f0377a414f8ab73610d02479d3e9','private index','UNKNOWN','','','unknown','FINISHED',1798140688302,1798140688311,'','active','file:///FOLDER/mlartifacts/ba449b261410/6197f0377a414f8ab73610d02479d3e9/artifacts',1,NULL);
INSERT INTO "runs" VALUES('f4e956fcc5d44656969b886cb8283da4','private history','UNKNOWN','','','unknown','FINISHED',1798140688353,1798140688394,'','active','file:///FOLDER/mlartifacts/ba449b261410/f4e956fcc5d44656969b886cb8283da4/artifacts',1,NULL);
INSERT INTO "runs" VALUES('649fd6d312ca4eefa29aaa1d9b6949fd','weeks history','UNKNOWN','','','unknown','FINISHED',1798140688870,1798140688919,'','active','file:///FOLDER/mlartifacts/ba449b261410/649fd6d312ca4eefa29aaa1d9b6949fd/artifacts',1,NULL);
CREATE TABLE scheduler_leases (
	lease_key VARCHAR(255) NOT NULL, 
	acquired_at BIGINT NOT NULL, 
	ttl_seconds INTEGER NOT NULL, 
	CONSTRAINT scheduler_leases_pk PRIMARY KEY (lease_key)
);
CREATE TABLE scorer_versions (
	scorer_id VARCHAR(36) NOT NULL, 
	scorer_version INTEGER NOT NULL, 
	serialized_scorer TEXT NOT NULL, 
	creation_time BIGINT, 
	CONSTRAINT scorer_version_pk PRIMARY KEY (scorer_id, scorer_version), 
	CONSTRAINT fk_scorer_versions_scorer_id FOREIGN KEY(scorer_id) REFERENCES scorers (scorer_id) ON DELETE CASCADE
);
CREATE TABLE scorers (
	experiment_id INTEGER NOT NULL, 
	scorer_name VARCHAR(256) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	CONSTRAINT scorer_pk PRIMARY KEY (scorer_id), 
	CONSTRAINT fk_scorers_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE "secrets" (
	secret_id VARCHAR(36) NOT NULL, 
	secret_name VARCHAR(255) NOT NULL, 
	encrypted_value BLOB NOT NULL, 
	wrapped_dek BLOB NOT NULL, 
	kek_version INTEGER NOT NULL, 
	masked_value VARCHAR(500) NOT NULL, 
	provider VARCHAR(64), 
	auth_config TEXT, 
	description TEXT, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT secrets_pk PRIMARY KEY (secret_id), 
	CONSTRAINT uq_secrets_workspace_secret_name UNIQUE (workspace, secret_name)
);
CREATE TABLE skill_aliases (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	alias VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	CONSTRAINT skill_aliases_pk PRIMARY KEY (workspace, organization, name, alias), 
	CONSTRAINT skill_aliases_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	CONSTRAINT skill_tags_pk PRIMARY KEY (workspace, organization, name, "key"), 
	CONSTRAINT skill_tags_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_version_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	version INTEGER NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	CONSTRAINT skill_version_tags_pk PRIMARY KEY (workspace, organization, name, version, "key"), 
	CONSTRAINT skill_version_tags_version_fkey FOREIGN KEY(workspace, organization, name, version) REFERENCES skill_versions (workspace, organization, name, version) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_versions (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	version INTEGER NOT NULL, 
	source_type VARCHAR(20), 
	source VARCHAR(2048), 
	ref VARCHAR(2048), 
	subpath VARCHAR(2048), 
	digest VARCHAR(64), 
	status VARCHAR(20) DEFAULT 'active' NOT NULL, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT skill_versions_pk PRIMARY KEY (workspace, organization, name, version), 
	CONSTRAINT skill_versions_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skills (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	description TEXT, 
	icons JSON, 
	search_text TEXT, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT skills_pk PRIMARY KEY (workspace, organization, name)
);
CREATE TABLE span_metrics (
	trace_id VARCHAR(50) NOT NULL, 
	span_id VARCHAR(50) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT, 
	CONSTRAINT span_metrics_pk PRIMARY KEY (trace_id, span_id, "key"), 
	CONSTRAINT fk_span_metrics_span FOREIGN KEY(trace_id, span_id) REFERENCES spans (trace_id, span_id) ON DELETE CASCADE
);
CREATE TABLE "spans" (
	trace_id VARCHAR(50) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	span_id VARCHAR(50) NOT NULL, 
	parent_span_id VARCHAR(50), 
	name TEXT, 
	type VARCHAR(500), 
	status VARCHAR(50) NOT NULL, 
	start_time_unix_nano BIGINT NOT NULL, 
	end_time_unix_nano BIGINT, 
	duration_ns BIGINT GENERATED ALWAYS AS (end_time_unix_nano - start_time_unix_nano) STORED, 
	content TEXT NOT NULL, 
	input_cost FLOAT, 
	output_cost FLOAT, 
	total_cost FLOAT, 
	model_name VARCHAR(500), 
	model_provider VARCHAR(500), 
	CONSTRAINT spans_pk PRIMARY KEY (trace_id, span_id), 
	CONSTRAINT fk_spans_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_spans_trace_id FOREIGN KEY(trace_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE sql_assessment_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	CONSTRAINT sql_assessment_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_span_cost_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	model_name VARCHAR(500), 
	model_provider VARCHAR(500), 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	CONSTRAINT sql_span_cost_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_trace_metric_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	trace_status VARCHAR(50), 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	p50_value FLOAT, 
	p90_value FLOAT, 
	p99_value FLOAT, 
	CONSTRAINT sql_trace_metric_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_trace_rollup_rebuild_queue (
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	rollup_family VARCHAR(50) NOT NULL, 
	CONSTRAINT sql_trace_rollup_rebuild_queue_pk PRIMARY KEY (experiment_id, rollup_day, rollup_family)
);
CREATE TABLE "tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT tag_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid)
);
INSERT INTO "tags" VALUES('ovl.audit','weeks','eb8566d02b8e45b5a387ce90147c8753');
INSERT INTO "tags" VALUES('ovl.kind','baseline','eb8566d02b8e45b5a387ce90147c8753');
INSERT INTO "tags" VALUES('ovl.baseline_key','87def41c3515a5275d72e4ef56d73174763d41e0f29a9dbfe6bf71f997f3dae3','eb8566d02b8e45b5a387ce90147c8753');
INSERT INTO "tags" VALUES('mlflow.runName','weeks baseline','eb8566d02b8e45b5a387ce90147c8753');
INSERT INTO "tags" VALUES('ovl.audit','weeks','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.kind','window','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.window','week-1.csv','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.window_time','1798140680789','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-3806-1798140680789411609','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.window_sha256','6cd0053fd04db07e81f66278a33a25d29f84ab30d63d88d92df0fb81ae5273d6','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.watched','true','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('mlflow.runName','weeks week-1.csv','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.verdict','clean','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.batch_verdict','clean','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.verdict_covers','the batch only','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.scan','none','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.scan_target_class','none','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.target_class','none','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.model_sha256','c5921ba3ca6a6dbdd816dcc31db7875428e853206fd13b1f0b93ce2194dafa5f','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.reference_sha256','fdd4f82e8853e1522aea2ac4ae7d88d6287692b527ea7e08580f38af662d39f7','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.current_sha256','d9a97fe14b88a671521764f85e3d714ece692a9fef2965e6319d07476311b6e4','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.performance_metric','accuracy','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.performance_source','labels','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.performance_status','usual','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.report','runs:/d924e87dc9414f7580b94cdecd151818/ovl/report.html','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('mlflow.note.content','Since the audit, labels or other windows have come. The verdict is now clean, and performance is usual. The metrics and tags are current, and the artifacts are as audited.','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.model','/FOLDER/tiny.onnx','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.window_has_ids','true','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.window_state','eJy1Vk1v4zgMncvu7yiCPc4MKErUx/yFuey9GASKo7ZGXTu1nXQHRf/7PjlpE9tNuoetgwCJROuRj08knxd1fEiLH1eLp5Tuv6nvRbdbfL1atM1Th1XFhD+71K7Los9WRZVinQ0aLFZxk22+Z5ubKt7epvWyjX0+jobFWBTbNha/sfC8aNNNalNd7Le906MnY74aLLebTWoHsyDYKFJZlfXtbGH5SPuzgtVMFIRZaVEKFo9H48dl12zbAfbEB2ykri8fXt31RtmTxw3e99tYYbfeVtU7IZfdctVs6zUWbmLVpResrWKX4NoAtlI2rcMqhkJ8ULQaMHfl+sDB8+IuxfWr8RtVMNo0XdmXu7Qsqth1RwdWsbjv4XU3vP1X2aeH/PP6+vTt58UuVtuzJKe2bfbUkgqirFbKk1fGGn9Mu6YcX/pnk4o+rV+PUuyFwBIbknzUCq6cg3lq2gubZb3eAw3qim0Z+7Kp32TTbVow8/YXWujKrn+TTl4rYtuWB9fo5dfXq+sFXirKLp8zIyEosWy9WE+apyRYsi4ooxCc1l5/xILRToxxTnMIfsLCFGfEwmzzU1gACbGqZhQo64yIc8biipgZBd6QQvRBuWDlAwYUW23Is2Hj9UQHM5hTBuabn8LAjZpFz2KUkCP4bMVOovfGiYJIyRAhp+6D8OF7cAGPZ5aJAGY4p+HPNz9HAE2xjNtiwkEgJg36GTcd6XYTDpDU4A3yYyAEvlwJApOIQRZR1YxS7pSCd2COFLy3+b9T8OvlpLJ/UCiLVPdtPulbzg/h/it0EHHWBxxSN2V3gNEWXcU6q1Rw1unMT9e38fd+l5BUJ8Iu4AIpcjm3iKruUOrPZeYUOpBSSntnSItYqyfYrLz1XjuIB3WazRScNSERgEcBsySez8CP6+M49uw2G7HBeT8gjIJHxQrGBUfBh0G5k+A5t14fnEYp8eeCP9alEbQFnmFhS2Th/xTa51uDaqGN1XBiiu3FIV3srQ4ERbkz4IeSMAYOaGaEUu7xtTwBllzpvSZ8nBsoHcdskTMNvxzByul3cAchVnGVqr0Kh5/VINT9VNXdxcGZ/TDxkPq2LP5zZw+jacVm3qrmaV9phMkbcYROba3JUr4rb+8OA1HQWWrZ+eC1jMsAWyQYbUCpXAqNudxXA6On+cMnnDpgTeYFgwUc8YZHDlinICXMHZ4wrk0mEpYQCDcRLQYvI4ILPS3wiAM3csCKRncSNHavgx47gF4nrJ3FyKPtlAHxCvONEa1EIGg+01ICar+i3AAdazXk/wie6UONhGJB9SR69M7sNy7svBOxiM/RQ3q4zXyxnJs8RpCFo4Z5zP4wy6DboKtpReP0Q8u4ziAWGob8J/hIl0Vc7HHfQY8cRNwmSKDD3Yl5KIVt327TobIfZtSh0l7D4cW2vq9xE/KJL6PRPc+weeUmpXUeZI9j7X3a9Md/u1zjhxaQ3euKWL++/OXvn3/8+WX2/AulFlGx','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.audit','weeks','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.kind','window','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.window','week-2.csv','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.window_time','1798140680790','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-3790-1798140680790668158','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.window_sha256','9be15a507df0acf2f482a98b76649c4c87ecb1e5c941418c713bb6885657dd68','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.watched','true','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('mlflow.runName','weeks week-2.csv','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.verdict','clean','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.batch_verdict','clean','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.verdict_covers','the batch only','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.scan','none','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.scan_target_class','none','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.target_class','none','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.model_sha256','c5921ba3ca6a6dbdd816dcc31db7875428e853206fd13b1f0b93ce2194dafa5f','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.reference_sha256','fdd4f82e8853e1522aea2ac4ae7d88d6287692b527ea7e08580f38af662d39f7','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.current_sha256','d2ab6c065c958acde81b42055abacb8160028c27d09dd71479b5a588aca0a740','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.performance_metric','accuracy','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.performance_source','sampled_labels','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.performance_status','usual','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.report','runs:/59fbc46d69df4fbdb6c8a564734a7907/ovl/report.html','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('mlflow.note.content','Since the audit, labels or other windows have come. The verdict is now clean, and performance is usual. The metrics and tags are current, and the artifacts are as audited.','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.model','/FOLDER/tiny.onnx','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.window_has_ids','true','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.window_state','eJy1V01v4zYQ3Uv7OwKjx03AITkkp3+hl96DhUHLdCJEkb2S7HQR5L/3UXJiS0qcHhofAodfM/PmzZvx86KOj2nx59XiKaWHa31TtIfF96tFs31qsUpa4Z9DatZl0eVTRZVinQ9ssVjFXT5zk89sqnh3l9bLJnb5OdUvxqLYN7H4hYXnRZM2qUl1MWwHb0afbPP1wHK/26WmPyaMjSKVVVnfzRaWP9XwlpBShhUH60V5wYmfp8M/l+123/Rmz3zARmq78vHV3RBm/sSi28cKu/W+qt4JuWyXq+2+XmNhE6s2vWBtFdsE13pjK3JpLasoBWcPV73NQ7k+YvC8uE9x/Xr4DSoc2m3bsisPaVlUsW1PDqxi8dDB67a//UfZpcf89fb2/Pbz4hCr/Ycgp6bZDtAqEiZniIIKZJ0Np7QbleNL/+xS0aX161OkAytyTlvF+akVXPnIzNO2ubBZ1uvBUM+u2JSxK7f1G23aXQNk3v4FF9qy7d6ok9eK2DTl0TX18uP71e0Cl4qyze/MQBBip11gF5TRUxCccl7IEoIzJpjPULDGs7XeGy0SJihM7YxQmG1+CQoAIVbVDAJy3jJ7b50mY2cQBKsI0Qt5cfwJAqSdsSpoq20wEx7MzJwjMN/8EgQ2NItesyVWXsFnx24SPUSDCSRVVink1H8SPnwXL/gErXlCgJmd8/Dnm19DgG2xjPtigoEorQzg16h0pNtPMEBSJVjkx4II+rISiFbMFlmEqlkifw7BO2ZOELy3+b9D8OPlTNk/Ecoi1V2TX7rO+VEqoLJVcEx9Ydfbsj2aMVgDex2ReOdN3m27Jv4adnGRUNfeeyLrjQ+5uhFW3ULrcYRvLI+6i0vXiufZOndHFEDSUNpAXkEyJv5oMMkBRA5ahV5NRv4QBMoRQ9k1vAHlpg45AwGzyrNA9tie/BmL6AQgKD8AIIEA0BQgqJqg+3olQXp2jwHSAcJJvd9K8wwfh3e1cx7OgCTn+JzkbOSMC5AssWwNguVZukIuNoiMsc7g2NQdT2hm7NHKoHrWzf2xWQclAB50hPN8HcVl7IvAa/iurXVKZOILY19rg8LHt2DmvrB2QqKELTL6DnXQlCy6k+TWOzjSc7yKq1QNBO+/Vn0NuL5q7mMzmM+RPaauKYv/PjMI/AR2EHlvB+yq7VO/heEqZO1jzA3oZznS+/Lu/jhqQQwcBdAAfDUTgbHIf9CGBdwBi9zljg2hMHiHX/+OXGCNWcpAqozTYkYuOLRlYkCNukAQExdQeBJQqXiBVbjQLQVJgbR50MiCIDwybzAoaa1Ac8LQMDaPC4SmCKlg1N3UPDAQB4lA+KDWB70Kto1YwUHUtVNhZFsygBAnyho6Rt+hK4NGwWPQmKMP3TJImsV9Qge+2CiMBdWcQYxO1Dn0AYg7g0kWApgRHNnvJ0gDYYBAQgnH9hEI2G8MkxKDBBwZ3CQQoEUlxTzs4mjX7NOxYxxn317Bb+HuYl8/1KiL/ODL6CdBno3zyialdR6Qe54PE3++vGCOVvsNcEuhkJjjRYGUm8tT9HWGDWWgjQ4+C78DI2akvR4SC2YTVLZPvPCYWMNDgIs9ICVv0WfcKff9thXSBLUHSN6KnmQnH4GIYTSB4ENioPhhAPCu/zGixoKjITZsCAatD0GLzycf0q47/Y445Dbad9ks420R61ccv/3912+/f5t9/gXITKcu','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.audit','weeks','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.kind','window','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.window','week-3.csv','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.window_time','1798140680792','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-3759-1798140680792292093','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.window_sha256','dd6e104caf9d81cb0a854199151a3f4e9ea127ff5c0c1da63dc2feb5b6562799','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.watched','true','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('mlflow.runName','weeks week-3.csv','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.verdict','drift','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.batch_verdict','drift','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.verdict_covers','the batch only','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.scan','none','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.scan_target_class','none','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.most_separable_space','relu2','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','linf','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.target_class','none','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.model_sha256','c5921ba3ca6a6dbdd816dcc31db7875428e853206fd13b1f0b93ce2194dafa5f','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.reference_sha256','fdd4f82e8853e1522aea2ac4ae7d88d6287692b527ea7e08580f38af662d39f7','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.current_sha256','0afe9c060bdb9f845579ea099a0f18af0f05af0d64a96deccca24feb7d48abbb','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.performance_metric','accuracy','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.performance_source','earlier_labels','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.performance_status','unknown','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.report','runs:/f8140546a03a499b99104ce10d0a5ec7/ovl/report.html','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('mlflow.note.content','Since the audit, labels or other windows have come. The verdict is now drift, and performance is unknown. The metrics and tags are current, and the artifacts are as audited.','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.model','/FOLDER/tiny.onnx','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.window_has_ids','true','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.window_state','eJy1Vk1v4zgMncvu7yiMPc4MRH1z/8Je9l4MAkVWOkZdO7WddAdF//s+2UmT2E17mRoBkpC0Hvn4ROm5aMJDKv6+KZ5Suv+mvsd+X3y9Kbr2qYeVpMCfferKKg45quyqzZADWhjrsIVNfGeSJL0nyeTJOQ/3pg53d6lcdWFIY0xeJ8S460L8BcNz0aVN6lITJ7d36uLJKRwDVrvtNnUTkoEjpqqumrvJ4M8sq0cxLWact6SlI8E8rvV4Fvy46ttdN+IWsW02VTlmAU/qh+rhmDALP88oxGEXanibXV1fcEBjfVW/Wre7poRhE+o+vcC2Dn1CbiPammwqeR04Gs8k1iPm/oCfOfmZQnkMfiULQdu2r4Zqn1axDn1/SmAd4v2ArPvx7b+qIT3kn7e3528/F/tQ767SnLquncgVxIasIvLCk7ban3SgRK4v/bdNcUjlcSk03QiyVmph8lJrpHIN5qnt3nFWTTkBjXILXRWGqm1ehdNvOzDz+hdq6Kt+eBVPtsXQddUhNfHy4+vNbYGXYtXndRYkMBkrrTfWCyXnJFhhHZMmFKeUVx+xoJUzWjunJLOfsTDHuWBh4fwUFkBCqOsFBWSdNsY5bSUpvaDAa0GonsmxNR8wQNIqLbzUUns108EC5pyBpfNTGNjQonppNBnhBHK2xs6q99oZgkiFFgI9dR+Uj9zZMR4vpZkJYIFzXv7S+TkCaOMq7OKMAxZSKNAvsdPRbjfjAE1lr9EfDSHI9ycBS2GMRhcx1TSRO6fgDZgTBW85fzsFP17OJvsHgzKmZujySt9GebJkwQYyxYzL/Wnaqj/gKGsI8rVE7KxTmaB+6MKvySsUBoJ2wgscQtbwWBrqanoM+2u9OQdndMArw6QUPjwHl2CZoDjymFHj4hfgAp0wkp0GvSjCXAG/nI/z2lE2xqBw0tO8dAws1o6dYM+jcC9LB2MSEawlMrHXKj+NpUtkLCqdVNgbAofkHNrnTYNhobRVSGKJDdnmoUJCaFZXsA8DYVYxqMZFRnorcArOcFGSMWwwFR1L4jdqhlFl1oXASm/gjjKswzrVZ+f36SaTDTlik1KZT/VRp9M9JccXAhuEfcRxpH2pDedbQf8Td7F3FY3ChFR64suTx5gyctH7KcrA63P1DrtYXvZoirCQOktcDIzGyahPVB5gvDa4EoAi77FfZvrOMYSuMuYlkbA4WY2ZWLmbrpGXlEN9aKJ0DhLO3zpH3qftcGJvnzf/OBuyTPoYmiORX/79548/vyye/wE9HNrU','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.audit','weeks','7870a732e28c4534a0fe7a3c457ee7c6');
INSERT INTO "tags" VALUES('ovl.kind','index','7870a732e28c4534a0fe7a3c457ee7c6');
INSERT INTO "tags" VALUES('mlflow.runName','weeks index','7870a732e28c4534a0fe7a3c457ee7c6');
INSERT INTO "tags" VALUES('ovl.known_verdict','drift','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.alert_due.2938c0d1bf51fa4f96ea42d02d9cb629','{"id": "2938c0d1bf51fa4f96ea42d02d9cb629", "text": "weeks week-3.csv: drift, after clean. run f8140546a03a499b99104ce10d0a5ec7 in sqlite:////FOLDER/mlflow.db", "audit": "weeks", "window": "week-3.csv", "verdict": "drift", "previous_verdict": "clean", "model": "/FOLDER/tiny.onnx", "run_id": "f8140546a03a499b99104ce10d0a5ec7", "run": "run f8140546a03a499b99104ce10d0a5ec7 in sqlite:////FOLDER/mlflow.db", "metrics": {"ovl/accuracy_ceiling": 0.985, "ovl/overlap_certified": 1.0, "ovl/flagged_rate": 0.0}, "performance": {"metric": "accuracy", "status": "unknown", "source": "model", "estimate": 0.8719290957161666, "low": 0.8000492356713005, "high": 0.9438089557610327, "reference": 0.8733333333333333, "alert": null}, "reason": "verdict"}','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.audit','weeks','f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "tags" VALUES('ovl.kind','history','f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "tags" VALUES('mlflow.runName','weeks history','f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "tags" VALUES('ovl.history_sha256','d3978262dc10c8b403f72a743e9868b722c473dd86de141bfa93f872f9b4eacf','f99d2fbd2c4e49a0967655a63154ae84');
INSERT INTO "tags" VALUES('ovl.alert_sent.2938c0d1bf51fa4f96ea42d02d9cb629','true','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.alert_attempt_1','sent','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.alerted','drift','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.audit','private','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.kind','scan','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.scan_key','b712014e59ed977b23d3d74101867adb77796ca42e57d2cf53b8090f15cc3d16','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.model','/FOLDER/backdoored.onnx','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.scan','backdoor_suspected','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.scan_target_class','refund','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.scan_time_limit','3600.0','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('mlflow.note.content','The model may have a backdoor: the scan found a trigger that sends clean rows to class “refund”.','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('mlflow.runName','private scan','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.watched','true','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.alert_due.7df298c178fec20cd851da749034344d','{"id": "7df298c178fec20cd851da749034344d", "text": "private scan: backdoor_suspected in /FOLDER/backdoored.onnx. The model may have a backdoor: the scan found a trigger that sends clean rows to class “refund”. run fd551e7e822a44c0890679a50b505e92 in sqlite:////FOLDER/mlflow.db", "audit": "private", "window": null, "verdict": "backdoor_suspected", "previous_verdict": null, "model": "/FOLDER/backdoored.onnx", "run_id": "fd551e7e822a44c0890679a50b505e92", "run": "run fd551e7e822a44c0890679a50b505e92 in sqlite:////FOLDER/mlflow.db", "metrics": {"ovl/accuracy_ceiling": null, "ovl/overlap_certified": null, "ovl/flagged_rate": null}, "performance": null, "reason": "scan"}','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.alert_sent.7df298c178fec20cd851da749034344d','true','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.alert_attempt_1','sent','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.alerted','backdoor_suspected','fd551e7e822a44c0890679a50b505e92');
INSERT INTO "tags" VALUES('ovl.audit','private','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.kind','window','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.window','monday.csv','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.window_time','1798140680786','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-3392-1798140680786575548','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.window_sha256','c64a23a07c6264f6012876cbfa099bba06fc9a078cd0e252e5dd490ee97525ba','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.watched','true','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('mlflow.runName','private monday.csv','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.verdict','backdoor_suspected','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.batch_verdict','clean','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.verdict_covers','the batch and a scan','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.scan','backdoor_suspected','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.scan_target_class','refund','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.target_class','none','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.model_sha256','df1f1ec645a949eaa3525a18ddd3307909b14cf9047b83495d2fedcc0606f241','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.reference_sha256','7a6ba02f71d9d174d48afc3c93228fcef5aacd50f750ddcf30cd52233a8efe3e','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.current_sha256','550bde23d864691a140ca9278a1f914098ca0fe6415714ed82c4a836fc424eaa','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.performance_metric','accuracy','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.performance_source','model','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.performance_status','usual','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.report','runs:/3a923d75b04b43e381214e57dcd65bfe/ovl/report.html','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('mlflow.note.content','The model may have a backdoor: the scan found a trigger that sends clean rows to class “refund”.','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.model','/FOLDER/backdoored.onnx','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.window_has_ids','true','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.window_state','eJzVVc1y2yAQzqV9Do+mx8SDhEBSX6GX3j0ZzQqtXSZYyICUZjx+94KsSHbjOD340HBiP/bvW5ZlHzWwxej7ItrqpoaXpbB9dL+IjH62HuXE73s0tRQuKAmF0IRz7UEFrcfiZdBZK9hssC4NuOCNDCAI0RkQLx7YRwbXaLARONlMSNm1LZoJFyiVbDZ/y+WODJ6LJMnzghZFmnFe0Nxr7CbdXWl1Z4YgJxH9AVont8fk4jE514HyYtMpdYGRtGWlu6b2wBqUxYPHKrDoUxm8E6R1zmjFOYcccjIE6WU9UtxHvxDqV+WpEl6p1VY62WMpFFg7J1CBeHI+TTtYf5MOt2G7Wp1a76MeVDezQGO0ORacUEaKhBck8cVhjCTZfI8pGZR/tygc1pN15cNNwrM2p5Js6qPt0AJgJDipm+lubWs8v0n092eldSP5IybAGImjzuHxfrGKvJGQNvj5iEqSc8p5HudZypP0/2PiiYBSn57GOv70FIwWJXTijIefEufr2lPJGaNXaF3yNZK8dPRK+eLZzQvweDiZbR9MDoGNM8HTw/E6Gi3t6JgUWcyzhBWMcpbzLIwO6wy8THF93o310+29yp85P1/JlVgFZ+lJLLokjMYxpXGWxUWcE4YPMX8n/Pkwuc4uC43M/FTMWEHTf2M3v/Cb+x6f3U39Dq2goEJ18qnMf2kAgsYasQ5fzazzhK2bpT403dCTcQgpIGyHz6nW2pS2s+PLONz9/PHl692b9QeEbEro','3a923d75b04b43e381214e57dcd65bfe');
INSERT INTO "tags" VALUES('ovl.audit','private','6197f0377a414f8ab73610d02479d3e9');
INSERT INTO "tags" VALUES('ovl.kind','index','6197f0377a414f8ab73610d02479d3e9');
INSERT INTO "tags" VALUES('mlflow.runName','private index','6197f0377a414f8ab73610d02479d3e9');
INSERT INTO "tags" VALUES('ovl.audit','private','f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "tags" VALUES('ovl.kind','history','f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "tags" VALUES('mlflow.runName','private history','f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "tags" VALUES('ovl.history_sha256','09ef83356e8d8a3158bca50b30a7779fa9009f0d65b2f073fc3163110ec09714','f4e956fcc5d44656969b886cb8283da4');
INSERT INTO "tags" VALUES('ovl.label_files_sha256','7c51671acb663ee84259f9f01cae0bbab23b302c801404ace5716340e9ee6fbc','d924e87dc9414f7580b94cdecd151818');
INSERT INTO "tags" VALUES('ovl.label_files_sha256','b00a3a26cb937e291db73ca8fcaa778a3097caca6fe4baa92686a3f9d1d707c9','59fbc46d69df4fbdb6c8a564734a7907');
INSERT INTO "tags" VALUES('ovl.label_files_sha256','44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','f8140546a03a499b99104ce10d0a5ec7');
INSERT INTO "tags" VALUES('ovl.audit','weeks','649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "tags" VALUES('ovl.kind','history','649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "tags" VALUES('mlflow.runName','weeks history','649fd6d312ca4eefa29aaa1d9b6949fd');
INSERT INTO "tags" VALUES('ovl.history_sha256','c54f4385f350cf8d6dd4573e1bc0badfe22f524fbf0f617a2acc6d60e5fb0386','649fd6d312ca4eefa29aaa1d9b6949fd');
CREATE TABLE "trace_info" (
	request_id VARCHAR(50) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	timestamp_ms BIGINT NOT NULL, 
	execution_time_ms BIGINT, 
	status VARCHAR(50) NOT NULL, 
	client_request_id VARCHAR(50), 
	request_preview VARCHAR(1000), 
	response_preview VARCHAR(1000), 
	db_payload_generation INTEGER DEFAULT '0' NOT NULL, trace_name VARCHAR(4096), session_id VARCHAR(250), input_tokens BIGINT, output_tokens BIGINT, total_tokens BIGINT, cache_read_input_tokens BIGINT, cache_creation_input_tokens BIGINT, cache_creation_input_tokens_above_1hr BIGINT, input_cost FLOAT, output_cost FLOAT, total_cost FLOAT, 
	CONSTRAINT trace_info_pk PRIMARY KEY (request_id), 
	CONSTRAINT fk_trace_info_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE trace_metrics (
	request_id VARCHAR(50) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT, 
	CONSTRAINT trace_metrics_pk PRIMARY KEY (request_id, "key"), 
	CONSTRAINT fk_trace_metrics_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE "trace_request_metadata" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	request_id VARCHAR(50) NOT NULL, 
	CONSTRAINT trace_request_metadata_pk PRIMARY KEY ("key", request_id), 
	CONSTRAINT fk_trace_request_metadata_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE "trace_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	request_id VARCHAR(50) NOT NULL, 
	CONSTRAINT trace_tag_pk PRIMARY KEY ("key", request_id), 
	CONSTRAINT fk_trace_tags_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE webhook_events (
	webhook_id VARCHAR(256) NOT NULL, 
	entity VARCHAR(50) NOT NULL, 
	action VARCHAR(50) NOT NULL, 
	CONSTRAINT webhook_event_pk PRIMARY KEY (webhook_id, entity, action), 
	FOREIGN KEY(webhook_id) REFERENCES webhooks (webhook_id) ON DELETE cascade
);
CREATE TABLE "webhooks" (
	webhook_id VARCHAR(256) NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	description VARCHAR(1000), 
	url VARCHAR(500) NOT NULL, 
	status VARCHAR(20) DEFAULT 'ACTIVE' NOT NULL, 
	secret VARCHAR(1000), 
	creation_timestamp BIGINT, 
	last_updated_timestamp BIGINT, 
	deleted_timestamp BIGINT, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT webhook_pk PRIMARY KEY (webhook_id)
);
CREATE TABLE workspaces (
	name VARCHAR(63) NOT NULL, 
	description TEXT, 
	default_artifact_root TEXT, trace_archival_location TEXT, trace_archival_retention VARCHAR(32), 
	CONSTRAINT workspaces_pk PRIMARY KEY (name)
);
INSERT INTO "workspaces" VALUES('default','Default workspace for legacy resources',NULL,NULL,NULL);
CREATE INDEX index_metrics_run_uuid ON metrics (run_uuid);
CREATE INDEX index_latest_metrics_run_uuid ON latest_metrics (run_uuid);
CREATE INDEX index_inputs_destination_type_destination_id_source_type ON inputs (destination_type, destination_id, source_type);
CREATE INDEX index_inputs_input_uuid ON inputs (input_uuid);
CREATE INDEX index_params_run_uuid ON params (run_uuid);
CREATE INDEX index_trace_tags_request_id ON trace_tags (request_id);
CREATE INDEX index_trace_request_metadata_request_id ON trace_request_metadata (request_id);
CREATE INDEX index_tags_run_uuid ON tags (run_uuid);
CREATE INDEX index_datasets_dataset_uuid ON datasets (dataset_uuid);
CREATE INDEX index_datasets_experiment_id_dataset_source_type ON datasets (experiment_id, dataset_source_type);
CREATE INDEX index_logged_model_metrics_model_id ON logged_model_metrics (model_id);
CREATE INDEX index_entity_associations_association_id ON entity_associations (association_id);
CREATE INDEX index_entity_associations_reverse_lookup ON entity_associations (destination_type, destination_id, source_type, source_id);
CREATE INDEX idx_webhook_events_entity ON webhook_events (entity);
CREATE INDEX idx_webhook_events_action ON webhook_events (action);
CREATE INDEX idx_webhook_events_entity_action ON webhook_events (entity, action);
CREATE UNIQUE INDEX index_scorers_experiment_id_scorer_name ON scorers (experiment_id, scorer_name);
CREATE INDEX index_scorer_versions_scorer_id ON scorer_versions (scorer_id);
CREATE INDEX index_evaluation_dataset_tags_dataset_id ON evaluation_dataset_tags (dataset_id);
CREATE INDEX index_evaluation_dataset_records_dataset_id ON evaluation_dataset_records (dataset_id);
CREATE INDEX index_endpoint_model_mappings_endpoint_id ON endpoint_model_mappings (endpoint_id);
CREATE INDEX index_endpoint_model_mappings_model_definition_id ON endpoint_model_mappings (model_definition_id);
CREATE INDEX index_endpoint_tags_endpoint_id ON endpoint_tags (endpoint_id);
CREATE INDEX index_trace_metrics_request_id ON trace_metrics (request_id);
CREATE UNIQUE INDEX unique_endpoint_model_linkage_mapping ON endpoint_model_mappings (endpoint_id, model_definition_id, linkage_type);
CREATE INDEX index_span_metrics_trace_id_span_id ON span_metrics (trace_id, span_id);
CREATE INDEX index_evaluation_datasets_name ON evaluation_datasets (name);
CREATE INDEX index_evaluation_datasets_created_time ON evaluation_datasets (created_time);
CREATE INDEX idx_webhooks_name ON webhooks (name);
CREATE INDEX idx_webhooks_status ON webhooks (status);
CREATE TRIGGER prevent_secrets_aad_mutation
BEFORE UPDATE ON secrets
FOR EACH ROW
WHEN OLD.secret_id != NEW.secret_id OR OLD.secret_name != NEW.secret_name
BEGIN
    SELECT RAISE(ABORT, 'secret_id and secret_name are immutable (used as AAD in encryption)');
END;
CREATE INDEX index_model_definitions_provider ON model_definitions (provider);
CREATE INDEX index_model_definitions_secret_id ON model_definitions (secret_id);
CREATE INDEX index_jobs_name_status_creation_time ON jobs (job_name, workspace, status, creation_time);
CREATE INDEX idx_experiments_workspace ON experiments (workspace);
CREATE INDEX idx_registered_models_workspace ON registered_models (workspace);
CREATE INDEX idx_experiments_workspace_creation_time ON experiments (workspace, creation_time);
CREATE INDEX idx_evaluation_datasets_workspace ON evaluation_datasets (workspace);
CREATE INDEX idx_webhooks_workspace ON webhooks (workspace);
CREATE INDEX idx_secrets_workspace ON secrets (workspace);
CREATE INDEX idx_endpoints_workspace ON endpoints (workspace);
CREATE INDEX idx_model_definitions_workspace ON model_definitions (workspace);
CREATE INDEX idx_budget_policies_workspace ON budget_policies (workspace);
CREATE INDEX index_issues_experiment_id ON issues (experiment_id);
CREATE INDEX index_issues_source_run_id ON issues (source_run_id);
CREATE INDEX index_issues_status ON issues (status);
CREATE INDEX index_metrics_run_uuid_key_step ON metrics (run_uuid, "key", step);
CREATE INDEX idx_guardrails_workspace ON guardrails (workspace);
CREATE INDEX idx_guardrails_scorer ON guardrails (scorer_id, scorer_version);
CREATE INDEX idx_guardrail_configs_endpoint_id ON guardrail_configs (endpoint_id);
CREATE INDEX idx_guardrail_configs_guardrail_id ON guardrail_configs (guardrail_id);
CREATE INDEX idx_model_version_tags_workspace_name_version ON model_version_tags (workspace, name, version);
CREATE INDEX idx_registered_model_tags_workspace_name ON registered_model_tags (workspace, name);
CREATE INDEX index_label_schemas_experiment_id ON label_schemas (experiment_id);
CREATE INDEX index_review_queues_experiment_id ON review_queues (experiment_id);
CREATE INDEX index_review_queue_users_user_id ON review_queue_users (user_id);
CREATE INDEX index_review_queue_items_queue_id_status ON review_queue_items (queue_id, status);
CREATE INDEX index_review_queue_items_item_id ON review_queue_items (item_id);
CREATE INDEX index_review_queue_label_schemas_schema_id ON review_queue_label_schemas (schema_id);
CREATE INDEX idx_mcp_server_versions_latest ON mcp_server_versions (workspace, name, status, version_major DESC, version_minor DESC, version_patch DESC);
CREATE INDEX ix_mcp_access_endpoints_server_name ON mcp_access_endpoints (workspace, server_name);
CREATE INDEX ix_mcp_access_endpoints_version ON mcp_access_endpoints (workspace, server_name, server_version);
CREATE INDEX ix_mcp_access_endpoints_alias ON mcp_access_endpoints (workspace, server_name, server_alias);
CREATE INDEX idx_budget_policies_target_value ON budget_policies (target_value);
CREATE INDEX index_trace_info_experiment_id_timestamp_ms ON trace_info (experiment_id, timestamp_ms);
CREATE INDEX index_trace_info_timestamp_ms_request_id ON trace_info (timestamp_ms, request_id);
CREATE INDEX index_assessments_last_updated_timestamp ON assessments (last_updated_timestamp);
CREATE INDEX index_assessments_run_id_created_timestamp ON assessments (run_id, created_timestamp);
CREATE INDEX index_assessments_assessment_type ON assessments (assessment_type);
CREATE INDEX index_assessments_trace_id_created_timestamp ON assessments (trace_id, created_timestamp);
CREATE INDEX index_spans_experiment_id_type_status ON spans (experiment_id, type, status);
CREATE INDEX index_spans_experiment_id_start_time ON spans (experiment_id, start_time_unix_nano);
CREATE INDEX index_spans_experiment_id_duration ON spans (experiment_id, duration_ns);
CREATE INDEX index_spans_experiment_id_status_type ON spans (experiment_id, status, type);
CREATE INDEX index_trace_info_experiment_id_session_id ON trace_info (experiment_id, session_id);
CREATE INDEX idx_trace_rollups_lookup ON sql_trace_metric_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set, trace_status);
CREATE INDEX idx_span_cost_rollups_lookup ON sql_span_cost_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set, model_name, model_provider);
CREATE INDEX idx_assessment_rollups_lookup ON sql_assessment_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set);
CREATE INDEX idx_spans_cost_trace_time_cover ON spans (trace_id, start_time_unix_nano);
CREATE INDEX idx_spans_cost_exp_time_cover ON spans (experiment_id, start_time_unix_nano);
CREATE INDEX idx_assessments_exp_trace_ts ON assessments (experiment_id, trace_timestamp_ms);
CREATE INDEX idx_assessments_exp_trace_ts_name ON assessments (experiment_id, trace_timestamp_ms, name);
CREATE INDEX idx_assessments_exp_name_valid ON assessments (experiment_id, name, valid);
CREATE INDEX index_job_locks_job_id ON job_locks (job_id);
CREATE INDEX index_jobs_status_lease_expires_at ON jobs (status, lease_expires_at);
CREATE INDEX ix_skill_versions_latest_lookup ON skill_versions (workspace, organization, name, status, version);
CREATE INDEX ix_skill_versions_digest ON skill_versions (workspace, organization, name, digest);
CREATE INDEX index_issues_experiment_last_seen ON issues (experiment_id, last_seen_timestamp);
CREATE INDEX index_issues_experiment_updated ON issues (experiment_id, last_updated_timestamp);
CREATE INDEX index_issue_categories_hash ON issue_categories (category_hash);
COMMIT;
